' The buttons of the sagxl tab. A button's Id names its action, and its Tag is its label.
Option Explicit
Option Private Module

Private current As New SagxlAction

Public Sub SagxlPress(control As Object)
    If control.ID = "ShowHelp" Then
        ShowHelp
    ElseIf control.ID = "StopWork" Then
        If current.IsWaiting Then current.Abandon
    ElseIf current.IsWaiting Then
        MsgBox current.Label & " is still running. Wait for it, or press Stop.", vbExclamation, "sagxl"
    Else
        current.Label = control.Tag
        current.Start control.ID
    End If
End Sub

Public Sub SagxlProceed()
    current.Proceed
End Sub

Private Sub ShowHelp()
    Dim sheet As Object
    On Error GoTo NoSheet
    Set sheet = Application.ActiveWorkbook.Worksheets("Help")
    If sheet.Visible <> xlSheetVisible Then sheet.Visible = xlSheetVisible
    sheet.Activate
    Exit Sub
NoSheet:
    MsgBox "sagxl {{VERSION}} finds the sag type and the fault distance from a station's voltages." & vbCrLf & vbCrLf _
        & "Press New workbook: its Help sheet lists the functions, and has a self-test. " _
        & "They are also under Formulas > Insert Function, in the category sagxl.", vbInformation, "sagxl"
End Sub
