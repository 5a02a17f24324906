' For "sagxl doctor", which puts the example in a copy of the profile, and starts an unseen LibreOffice on that copy.
Sub SagxlTryExample()
    Dim folder As String, book As Object, distance As Object, shown As String, channel As Integer
    Dim how(0) As New com.sun.star.beans.PropertyValue
    folder = CreateUnoService("com.sun.star.util.PathSubstitution").substituteVariables("$(user)", True)
    If Not FileExists(folder & "/example.xlsx") Then Exit Sub
    On Error Resume Next
    ' 3 obeys the user's macro settings.
    how(0).Name = "MacroExecutionMode"
    how(0).Value = 3
    Set book = StarDesktop.loadComponentFromURL(folder & "/example.xlsx", "_blank", 0, how())
    book.NamedRanges.getByName("LOCATE_ZF").ReferredCells.getCellByPosition(0, 0).Value = {{EXAMPLE_ZF_OHM}}
    Set distance = book.NamedRanges.getByName("LOCATED_KM").ReferredCells.getCellByPosition(0, 0)
    If distance.Value > 0 Then shown = Str(distance.Value) Else shown = distance.String
    channel = FreeFile
    Open folder & "/example.txt" For Output As #channel
    Print #channel, shown
    Close #channel
    book.close(True)
    StarDesktop.terminate()
End Sub
