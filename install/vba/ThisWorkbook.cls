' Watches the workbooks, so that each is bound to this add-in.
Option Explicit

Private WithEvents Watched As Application

Private Sub Workbook_Open()
    Set Watched = Application
    SagxlWelcomeLater 0
End Sub

' Excel refuses much while a workbook is still opening or leaving Protected View, so nothing is done to it here.
Private Sub Watched_WorkbookOpen(ByVal Wb As Workbook)
    SagxlWelcomeLater 0
End Sub

Private Sub Watched_WorkbookActivate(ByVal Wb As Workbook)
    SagxlWelcome
End Sub

Private Sub Watched_SheetChange(ByVal Sh As Object, ByVal Target As Range)
    SagxlEdited Sh.Parent
End Sub
