' The entries of the sagxl menu. The engine gives the orders, which hosts/actions/orders.py describes. The bridge
' carries out those about cells, and the rest are carried out here.
Sub StopWork()
    SagxlStopping = SagxlBusyWith <> ""
End Sub

Sub ShowHelp()
    Dim book As Object
    On Error GoTo NoSheet
    Set book = StarDesktop.CurrentComponent
    book.Sheets.getByName("Help").IsVisible = True
    book.CurrentController.setActiveSheet(book.Sheets.getByName("Help"))
    Exit Sub
NoSheet:
    MsgBox "Choose sagxl > New workbook: its Help sheet lists the functions, and has a self-test.", 64, "sagxl"
End Sub

' Returns the last message. `given` may hold an answer for each dialog, and then none is shown.
Private Function SagxlAct(action As String, label As String, book As Variant, given As Variant) As String
    Dim bridge As Object, order As Variant, reply As Variant, asked As Long, bar As Object
    ' A formula can call any macro, but has no document to pass.
    If Not HasUnoInterfaces(book, "com.sun.star.frame.XModel") Then Exit Function
    If SagxlBusyWith <> "" Then
        order = Array("say", SagxlBusyWith & " is still running. Wait for it, or choose sagxl > Stop.", "warn")
        GoTo Finished
    End If
    SagxlBusyWith = label
    SagxlStopping = False
    On Error GoTo Failed
    Set bridge = SagxlScript("act")
    order = bridge.invoke(Array(book, action, Array()), Array(), Array())
    Do While order(0) <> "say"
        reply = Array("")
        Select Case order(0)
            Case "wait": SagxlWait book, bar, "sagxl, " & label & ": " & order(1)
            Case "bind": SagxlConnect book
            Case "open": StarDesktop.loadComponentFromURL(ConvertToURL(order(1)), "_blank", 0, Array())
            Case Else
                If IsArray(given) Then reply = given(asked) Else reply = SagxlAsk(order, "sagxl: " & label, book.URL)
                asked = asked + 1
        End Select
        order = bridge.invoke(Array(book, IIf(SagxlStopping, "stop", "reply"), reply), Array(), Array())
    Loop
    GoTo Ended
Failed:
    order = Array("say", "The work could not be done. " & Error$, "warn")
    If bridge Is Nothing Then order(1) = "{{NO_PYTHON}}"
    Resume Ended
Ended:
    On Error Resume Next
    bridge.invoke(Array(book, "stop", Array()), Array(), Array())
    bar.end()
    SagxlBusyWith = ""
Finished:
    SagxlAct = order(1)
    If order(1) <> "" And Not IsArray(given) Then MsgBox order(1), IIf(order(2) = "", 64, 48), "sagxl: " & label
End Function

' Wait lets the user go on working. The workbook may be closed meanwhile.
Private Sub SagxlWait(book As Object, bar As Object, progress As String)
    On Error Resume Next
    If bar Is Nothing Then
        Set bar = book.CurrentController.Frame.createStatusIndicator()
        bar.start(progress, 0)
    End If
    bar.setText(progress)
    Wait 250
End Sub

Private Sub SagxlConnect(book As Object)
    If Not book.supportsService("com.sun.star.sheet.SpreadsheetDocument") Then Exit Sub
    If SagxlIsLinked(book) Then
        SagxlUnlink book
    Else
        book.calculateAll()
    End If
End Sub

Private Function SagxlAsk(order As Variant, title As String, bookUrl As String) As Variant
    Dim picker As Object, chosen As Variant, lines As Variant, index As Long, comma As Long
    SagxlAsk = Array("")
    If order(0) = "ask" Then
        ' The box for typing has room for one line.
        lines = Split(order(1), Chr(10))
        index = UBound(lines)
        If index > 0 Then MsgBox Left(order(1), Len(order(1)) - Len(lines(index))), 64, title
        SagxlAsk = Array(InputBox(lines(index), title, order(2)))
        Exit Function
    End If
    Set picker = CreateUnoService("com.sun.star.ui.dialogs.FilePicker")
    ' 0 is the plain dialog for opening, and 1 that for saving.
    picker.initialize(Array(CInt(IIf(order(0) = "save", 1, 0))))
    picker.setTitle(order(1))
    If Left(bookUrl, 5) = "file:" Then picker.setDisplayDirectory(Left(bookUrl, InStrRev(bookUrl, "/")))
    comma = InStr(order(2), ",")
    picker.appendFilter(Left(order(2), comma - 1), Mid(order(2), comma + 1))
    picker.appendFilter("All files", "*.*")
    picker.setCurrentFilter(Left(order(2), comma - 1))
    If order(0) = "save" Then picker.setDefaultName(order(3)) Else picker.setMultiSelectionMode(order(3) <> "")
    If picker.execute() <> 1 Then Exit Function
    chosen = picker.getSelectedFiles()
    For index = 0 To UBound(chosen)
        chosen(index) = ConvertFromURL(chosen(index))
    Next index
    SagxlAsk = chosen
End Function
