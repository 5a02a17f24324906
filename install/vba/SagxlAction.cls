' Carries out one button's orders, which come from the engine: hosts/actions/orders.py describes them.
' Long work runs in another process. Meanwhile no VBA runs, and a timer asks each second how far it has come.
Option Explicit

Public Label As String
Public IsWaiting As Boolean

Private book As Object

Public Sub Start(ByVal actionName As String)
    Set book = Application.ActiveWorkbook
    Follow "start", Array(actionName)
End Sub

Public Sub Proceed()
    If IsWaiting Then Follow "reply", Array(Empty)
End Sub

Public Sub Abandon()
    On Error Resume Next
    IsWaiting = False
    Application.StatusBar = False
    SagxlHost.Act "stop", Array(Empty)
End Sub

Private Sub Follow(ByVal entry As String, ByVal values As Variant)
    Dim order As Variant, reason As String
    IsWaiting = False
    On Error GoTo Failed
    Do
        order = SagxlHost.Act(entry, values)
        If Part(order, 0) = "wait" Then
            Application.StatusBar = Left$("sagxl, " & Label & ": " & Part(order, 1), 255)
            Application.OnTime DateAdd("s", 1, Now), "'" & ThisWorkbook.Name & "'!SagxlProceed"
            IsWaiting = True
            Exit Sub
        End If
        Application.StatusBar = False
        If Part(order, 0) = "say" Then Exit Do
        entry = "reply"
        values = Obeyed(order)
    Loop
    If Len(Part(order, 1)) > 0 Then
        MsgBox Part(order, 1), IIf(Len(Part(order, 2)) > 0, vbExclamation, vbInformation), "sagxl: " & Label
    End If
    Exit Sub
Failed:
    reason = Err.Description
    If entry = "reply" Or IsArray(order) Then Abandon
    MsgBox reason, vbExclamation, "sagxl: " & Label
End Sub

Private Function Part(ByRef order As Variant, ByVal index As Long) As String
    Part = order(LBound(order, 1), LBound(order, 2) + index)
End Function

Private Function Obeyed(ByRef order As Variant) As Variant
    Dim answer As Variant, kinds As String
    kinds = Part(order, 2) & ",All files,*.*"
    Select Case Part(order, 0)
        Case "ask": answer = InputBox(Part(order, 1), "sagxl: " & Label, Part(order, 2))
        Case "pick": answer = Application.GetOpenFilename(kinds, 1, Part(order, 1), , Len(Part(order, 3)) > 0)
        Case "save": answer = Application.GetSaveAsFilename(Part(order, 3), Part(order, 2), 1, Part(order, 1))
        Case "copy": answer = CopyIn(Part(order, 1))
        Case "station": If Not Named("STATION") Is Nothing Then answer = SagxlHost.Plain(Named("STATION"))
        Case "fill": FillLog LogSheet(), order
        Case "bind": Rebind
        Case "open": OpenBook Part(order, 1), Part(order, 2)
        Case "log"
            Obeyed = LogCells()
            Exit Function
    End Select
    ' A dialog that is cancelled gives False.
    If VarType(answer) = vbBoolean Then answer = Empty
    Obeyed = Array(answer)
End Function

Private Function CopyIn(ByVal folder As String) As String
    Dim copyPath As String
    If book Is Nothing Then Exit Function
    copyPath = folder & Application.PathSeparator & book.Name
    If InStr(book.Name, ".") = 0 Then copyPath = copyPath & ".xlsx"
    book.SaveCopyAs copyPath
    CopyIn = copyPath
End Function

Private Sub Rebind()
    Dim binder As SagxlBinder
    If book Is Nothing Then Exit Sub
    Set binder = New SagxlBinder
    Set binder.Book = book
    binder.Rebind
End Sub

' Only Excel can write to OneDrive or SharePoint, which it names by a web address.
Private Sub OpenBook(ByVal filePath As String, ByVal webAddress As String)
    Dim opened As Object
    Set opened = Application.Workbooks.Open(filePath)
    If Len(webAddress) > 0 Then opened.SaveAs webAddress, xlOpenXMLWorkbook
    SagxlWelcome
End Sub

Private Function Named(ByVal rangeName As String) As Object
    On Error Resume Next
    Set Named = Nothing
    Set Named = book.Names(rangeName).RefersToRange
End Function

' The last of these that is there: the sheet may have been renamed.
Private Function LogSheet() As Object
    On Error Resume Next
    Set LogSheet = Nothing
    Set LogSheet = book.Worksheets("Events")
    Set LogSheet = Named("LOG_EVENT").Worksheet
    Set LogSheet = Named("LOG_INPUTS").Worksheet
End Function

Private Function LogCells() As Variant
    Dim sheet As Object, used As Object
    LogCells = Array(Empty)
    Set sheet = LogSheet()
    If sheet Is Nothing Then Exit Function
    Set used = sheet.UsedRange
    Set used = sheet.Range("A1").Resize(used.Row + used.Rows.Count - 1, used.Column + used.Columns.Count - 1)
    LogCells = Array(used.Value2, used.Formula, sheet.ProtectContents)
End Function

' Each row between the first and the spare last one is a cell: its row, its column, its value, and a number format or nothing.
Private Sub FillLog(ByVal sheet As Object, ByVal plan As Variant)
    Dim y As Long, x As Long, cell As Object, calculation As Long, reason As String
    x = LBound(plan, 2)
    calculation = Application.Calculation
    Application.Calculation = xlCalculationManual
    Application.EnableEvents = False
    On Error GoTo Failed
    For y = LBound(plan, 1) + 1 To UBound(plan, 1) - 1
        Set cell = sheet.Cells(CLng(plan(y, x)), CLng(plan(y, x + 1)))
        If VarType(plan(y, x + 2)) = vbString Then
            ' The apostrophe keeps text from being read as a formula, a number or a date.
            cell.Value2 = "'" & plan(y, x + 2)
        Else
            cell.Value2 = plan(y, x + 2)
        End If
        If Len(plan(y, x + 3)) > 0 Then
            If cell.NumberFormat = "General" Then cell.NumberFormat = plan(y, x + 3)
        End If
    Next y
    Application.EnableEvents = True
    Application.Calculation = calculation
    On Error Resume Next
    Application.Goto sheet.Cells(CLng(plan(LBound(plan, 1) + 1, x)), 1)
    Exit Sub
Failed:
    reason = Err.Description
    Application.EnableEvents = True
    Application.Calculation = calculation
    Err.Raise 1000, "sagxl", "Not every cell could be filled, so check the last rows of the log. " & reason
End Sub
