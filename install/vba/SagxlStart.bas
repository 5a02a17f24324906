' Keeps a binder for each open workbook, and has it try again until it is done.
' A cell can call any function of a standard module, so all but the worksheet functions live in classes.
Option Explicit
Option Private Module

Public SagxlHost As New SagxlEngine
Private binders As New Collection
Private welcoming As Boolean
Private described As Boolean

' The timer is only the quickest of three ways. If it fails, the next activation or edit does the work.
Public Sub SagxlWelcomeLater(ByVal delaySeconds As Long)
    On Error Resume Next
    Application.OnTime DateAdd("s", delaySeconds, Now), "'" & ThisWorkbook.Name & "'!SagxlWelcome"
End Sub

Public Sub SagxlWelcome()
    Visit Nothing
End Sub

Public Sub SagxlEdited(ByVal book As Object)
    Visit book
End Sub

Private Sub Visit(ByVal edited As Object)
    Dim kept As Collection, book As Object, binder As SagxlBinder
    If welcoming Then Exit Sub
    welcoming = True
    On Error GoTo Refused
    DescribeOnce
    Set kept = New Collection
    For Each book In Application.Workbooks
        FindBinder book, binder
        If Not book Is ThisWorkbook Then kept.Add binder
    Next book
    Set binders = kept
    For Each binder In kept
        binder.Attend binder.Book Is edited
    Next binder
Refused:
    welcoming = False
End Sub

Private Sub FindBinder(ByVal book As Object, ByRef found As SagxlBinder)
    Dim binder As SagxlBinder
    For Each binder In binders
        If binder.Book Is book Then
            Set found = binder
            Exit Sub
        End If
    Next binder
    Set found = New SagxlBinder
    Set found.Book = book
End Sub

' Excel takes the wizard's help only while a workbook is showing, so this is tried until it has worked.
Private Sub DescribeOnce()
    If described Then Exit Sub
    On Error GoTo NotYet
    SagxlDescribeFunctions
    described = True
    ThisWorkbook.Saved = True
NotYet:
End Sub
