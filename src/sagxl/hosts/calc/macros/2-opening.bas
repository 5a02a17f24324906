' Runs when a document opens.
Sub SagxlOpened()
    Dim books As Object
    On Error GoTo Finished
    Set books = StarDesktop.Components.createEnumeration()
    Do While books.hasMoreElements()
        SagxlWelcome books.nextElement()
    Loop
Finished:
End Sub

Private Sub SagxlWelcome(book As Object)
    Dim index As Long
    On Error GoTo NotOurs
    If Not book.supportsService("com.sun.star.sheet.SpreadsheetDocument") Then Exit Sub
    If SagxlIsLinked(book) Then
        SagxlUnlink book
    ElseIf Not book.NamedRanges.hasByName("STATION") Then
        Exit Sub
    End If
    ' Calc loads an .xlsx's array formulas uncalculated, and until one has been calculated an edit does not pass
    ' through it: the cells that read it would keep their old values. Looking for errors calculates them.
    For index = 0 To book.Sheets.Count - 1
        book.Sheets.getByIndex(index).queryFormulaCells(4)
    Next index
NotOurs:
End Sub

Private Sub SagxlUnlink(book As Object)
    Dim reason As String
    On Error GoTo Failed
    If SagxlScript("unlink").invoke(Array(book, SagxlPrefix()), Array(), Array()) = 0 Then Exit Sub
    reason = "Unprotect its sheets, and then choose sagxl > Check station."
Failed:
    If reason = "" Then reason = "{{NO_PYTHON}}"
    MsgBox "Some formulas in " & book.Title & " still link to Excel's add-in, so they show old values or #NAME?. " & _
        reason, 48, "sagxl"
End Sub

' What Excel saves in front of a function of ours: a link to its add-in, or its mark for a function that it lacked.
Private Function SagxlPrefix() As String
    SagxlPrefix = "(?i:(?:\[\d+\]!|_xludf\.|'(?:[^']|'')*sagxl\.xlam'[!#])(?=(?:{{NAME_PATTERN}})\())"
End Function

Private Function SagxlIsLinked(book As Object) As Boolean
    Dim index As Long, sheet As Object, search As Object, formulas As Object
    For index = 0 To book.Sheets.Count - 1
        Set sheet = book.Sheets.getByIndex(index)
        Set search = sheet.createSearchDescriptor()
        search.SearchRegularExpression = True
        search.SearchString = SagxlPrefix()
        Set formulas = sheet.queryContentCells(16)
        If formulas.Count > 0 Then SagxlIsLinked = Not IsNull(formulas.findFirst(search))
        If SagxlIsLinked Then Exit Function
    Next index
End Function
