' Adds the sags in a meter's files to the Events sheet.
Sub ImportRecordings()
    Dim picker As Object, book As Object, said As String
    Set book = StarDesktop.CurrentComponent
    Set picker = CreateUnoService("com.sun.star.ui.dialogs.FilePicker")
    picker.setMultiSelectionMode(True)
    picker.appendFilter("All files", "*.*")
    If picker.execute() <> 1 Then Exit Sub
    said = SagxlScript("{{BRIDGE}}$import_recordings").invoke(Array(book, picker.getSelectedFiles()), Array(), Array())
    MsgBox said, 64, "sagxl"
End Sub
