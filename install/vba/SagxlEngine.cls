' Carries values to Python and back.
Option Explicit

Private Const NO_ENGINE As String = "sagxl's engine gave no answer. Close Excel and double-click install.cmd: it checks each part, and repairs it or names the remedy."
Private Const REST_SECONDS As Long = 30
Private Const WHOLE_COLUMN_ROWS As Long = 65536

' How many calls the engine has answered.
Public Answered As Double

Private link As New SagxlLink
Private restUntil As Date
Private told As Boolean
Private reason As String

' An argument's value. Python would need several more calls to read a Range.
Public Function Plain(Optional argument As Variant) As Variant
    Dim used As Object, lastRow As Long
    If IsMissing(argument) Then
        Plain = Empty
    ElseIf Not IsObject(argument) Then
        Plain = argument
    ElseIf argument.Areas.Count > 1 Then
        Plain = CVErr(2015)
    ElseIf argument.Rows.Count < WHOLE_COLUMN_ROWS Then
        Plain = argument.Value2
    Else
        Set used = argument.Worksheet.UsedRange
        lastRow = used.Row + used.Rows.Count - argument.Row
        If lastRow < 1 Then lastRow = 1
        If lastRow > argument.Rows.Count Then lastRow = argument.Rows.Count
        Plain = argument.Resize(lastRow).Value2
    End If
End Function

' A worksheet function's result. A function that explains says in words when there is no engine.
Public Function Calculate(ByVal functionName As String, ByVal explains As Boolean, ByVal values As Variant) As Variant
    Dim python As Object
    ' An engine that cannot start must not be tried again for each cell of a log.
    If Not IsResting() Then Set python = Started()
    If Not python Is Nothing Then
        On Error GoTo Failed
        ' The brackets pass a copy. By reference, every range would travel back from Python too.
        Calculate = WithErrors(python.CallUDF("sagxl.udfs", functionName, (values)))
        Answered = Answered + 1
        Exit Function
    End If
Failed:
    If Not python Is Nothing Then reason = Err.Description
    If explains Then Calculate = NO_ENGINE & " (" & reason & ")" Else Calculate = CVErr(2015)
End Function

Public Function IsResting() As Boolean
    IsResting = (Now < restUntil)
End Function

' The work behind a button. It always tries to start the engine, and raises an error that says why it could not.
Public Function Act(ByVal actionName As String, ByVal values As Variant) As Variant
    Dim python As Object
    On Error GoTo Failed
    Set python = link.Server()
    restUntil = 0
    Act = python.CallUDF("sagxl.hosts.excel.actions", actionName, (values))
    Exit Function
Failed:
    reason = Err.Description
    Err.Raise 1000, "sagxl", NO_ENGINE & vbCrLf & vbCrLf & reason
End Function

Private Function Started() As Object
    On Error GoTo Failed
    Set Started = link.Server()
    told = False
    Exit Function
Failed:
    reason = Err.Description
    ' An Excel that a program runs unseen has nobody to close the message.
    If Application.Visible And Not told Then
        told = True
        MsgBox NO_ENGINE & vbCrLf & vbCrLf & reason, vbExclamation, "sagxl"
    End If
    restUntil = DateAdd("s", REST_SECONDS, Now)
    Set Started = Nothing
End Function

' xlwings returns a lone value, one row as an array of one dimension, or an array of two.
Private Function WithErrors(ByVal answer As Variant) As Variant
    Dim y As Long, x As Long
    If Not IsArray(answer) Then
        answer = CellValue(answer)
    ElseIf HasColumns(answer) Then
        For y = LBound(answer, 1) To UBound(answer, 1)
            For x = LBound(answer, 2) To UBound(answer, 2)
                answer(y, x) = CellValue(answer(y, x))
            Next x
        Next y
    Else
        For x = LBound(answer) To UBound(answer)
            answer(x) = CellValue(answer(x))
        Next x
    End If
    WithErrors = answer
End Function

Private Function HasColumns(answer As Variant) As Boolean
    On Error GoTo OneDimension
    HasColumns = (UBound(answer, 2) >= LBound(answer, 2))
OneDimension:
End Function

' Python sends an error as its name and a space of no width.
Private Function CellValue(ByVal item As Variant) As Variant
    CellValue = item
    If VarType(item) <> vbString Then Exit Function
    If Left$(item, 1) <> "#" Or Right$(item, 1) <> ChrW(8203) Then Exit Function
    Select Case Left$(item, Len(item) - 1)
        Case "#N/A": CellValue = CVErr(2042)
        Case "#NULL!": CellValue = CVErr(2000)
        Case "#DIV/0!": CellValue = CVErr(2007)
        Case "#REF!": CellValue = CVErr(2023)
        Case "#NAME?": CellValue = CVErr(2029)
        Case "#NUM!": CellValue = CVErr(2036)
        Case "#VALUE!", "#SPILL!", "#CALC!", "#ERROR!": CellValue = CVErr(2015)
    End Select
End Function
