' Enters a workbook's sagxl formulas again, which is what binds them.
Option Explicit

Private Const ADDIN_FILE As String = "sagxl.xlam"

Private functionNames As Variant
Private pending As Collection
Private lastCell As Object

' The test cell is entered last, and only when all the others are, so that its answer speaks for them.
Public Sub Gather(ByVal book As Object, ByVal testCell As Object)
    Dim item As Object
    functionNames = Split(Trim$(AllNames()), " ")
    Set pending = New Collection
    Set lastCell = testCell
    For Each item In book.Worksheets
        GatherSheet item
    Next item
    For Each item In book.Names
        EnterName item
    Next item
End Sub

' Returns how many are refused. The next call tries only those.
Public Function Enter() As Long
    If pending.Count > 0 Then EnterPending
    If pending.Count = 0 And Not lastCell Is Nothing Then
        pending.Add lastCell
        Set lastCell = Nothing
        EnterPending
    End If
    Enter = pending.Count
End Function

Private Sub EnterPending()
    Dim ready As Collection, refused As Collection, cell As Object, calculation As Long, eventsOn As Boolean
    Set ready = New Collection
    Set refused = New Collection
    For Each cell In pending
        If cell.Worksheet.ProtectContents Then refused.Add cell Else ready.Add cell
    Next cell
    ' Changing a setting would cost the user's Undo, at every edit of a protected workbook.
    If ready.Count = 0 Then Exit Sub
    calculation = Application.Calculation
    eventsOn = Application.EnableEvents
    ' From here nothing may stop the settings from being put back.
    On Error Resume Next
    Application.StatusBar = "sagxl is connecting the formulas"
    Application.ScreenUpdating = False
    Application.EnableEvents = False
    Application.Calculation = xlCalculationManual
    For Each cell In ready
        If Not Entered(cell) Then refused.Add cell
    Next cell
    Application.Calculation = calculation
    Application.EnableEvents = eventsOn
    Application.ScreenUpdating = True
    Application.StatusBar = False
    Set pending = refused
End Sub

Private Function AllNames() As String
    AllNames = {{FUNCTION_NAMES}}
End Function

Private Sub GatherSheet(ByVal sheet As Object)
    Dim formulas As Object, area As Object
    Set formulas = sheet.UsedRange
    ' Null means that some cells have one.
    If Not IsNull(formulas.HasFormula) Then
        If Not formulas.HasFormula Then Exit Sub
    End If
    If Not sheet.ProtectContents Then Set formulas = formulas.SpecialCells(xlCellTypeFormulas)
    For Each area In formulas.Areas
        GatherArea area
    Next area
End Sub

' A log has tens of thousands of formulas, so they are read as one array, and few cells are asked anything.
Private Sub GatherArea(ByVal area As Object)
    Dim codes As Variant, y As Long, x As Long, above As String, isOurs As Boolean, cell As Object, whole As Object
    If area.Rows.Count = 1 And area.Columns.Count = 1 Then
        ReDim codes(1 To 1, 1 To 1)
        codes(1, 1) = area.Formula
    Else
        codes = area.Formula
    End If
    For x = 1 To UBound(codes, 2)
        y = 1
        Do While y <= UBound(codes, 1)
            If codes(y, x) <> above Then
                above = codes(y, x)
                isOurs = NeedsEntering(above)
            End If
            If isOurs Then
                Set cell = area.Cells(y, x)
                If cell.HasArray Then
                    ' An array is entered from its first cell.
                    Set whole = cell.CurrentArray
                    If whole.Row = cell.Row And whole.Column = cell.Column Then pending.Add cell
                    y = whole.Row + whole.Rows.Count - area.Row
                ElseIf cell.HasFormula And Not IsLast(cell) Then
                    pending.Add cell
                End If
            End If
            y = y + 1
        Loop
    Next x
End Sub

Private Function IsLast(ByVal cell As Object) As Boolean
    If lastCell Is Nothing Then Exit Function
    IsLast = (cell.Address = lastCell.Address And cell.Worksheet.Name = lastCell.Worksheet.Name)
End Function

Private Function NeedsEntering(ByVal code As String) As Boolean
    Dim index As Long, capitals As String
    capitals = UCase$(code)
    For index = LBound(functionNames) To UBound(functionNames)
        If InStr(capitals, functionNames(index) & "(") > 0 Then
            NeedsEntering = True
            Exit Function
        End If
    Next index
End Function

' The formula without 'C:\...\sagxl.xlam'! before our names, nor the mark that Excel gives an unknown function.
Private Function Cleaned(ByVal code As String) As String
    Dim finish As Long, start As Long
    Do
        finish = InStr(1, code, ADDIN_FILE & "'!", vbTextCompare)
        If finish = 0 Then Exit Do
        start = InStrRev(code, "'", finish)
        ' An apostrophe inside the path is doubled.
        Do While start > 2
            If Mid$(code, start - 1, 1) <> "'" Then Exit Do
            start = InStrRev(code, "'", start - 2)
        Loop
        If start = 0 Then Exit Do
        code = Left$(code, start - 1) & Mid$(code, finish + Len(ADDIN_FILE) + 2)
    Loop
    Cleaned = Replace(Replace(code, ADDIN_FILE & "!", "", 1, -1, vbTextCompare), "_xludf.", "")
End Function

Private Function Entered(ByVal cell As Object) As Boolean
    On Error GoTo Refused
    If cell.HasArray Then
        cell.CurrentArray.FormulaArray = Cleaned(cell.Formula)
    ElseIf CanSpill(cell) Then
        cell.Formula2 = Cleaned(cell.Formula2)
    Else
        cell.Formula = Cleaned(cell.Formula)
    End If
    Entered = True
Refused:
End Function

' Excel 2016 and 2019 have neither such formulas nor this property.
Private Function CanSpill(ByVal cell As Object) As Boolean
    On Error GoTo Older
    CanSpill = cell.SavedAsArray
Older:
End Function

Private Sub EnterName(ByVal definedName As Object)
    Dim code As String
    On Error GoTo Unreadable
    code = definedName.RefersTo
    If NeedsEntering(code) Then definedName.RefersTo = Cleaned(code)
Unreadable:
End Sub
