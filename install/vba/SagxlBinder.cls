' Binds one workbook's formulas to this add-in, and proves it by a cell that gets an answer from the engine.
' Excel saves a call as a link to the add-in's path, which is another on a colleague's PC. A workbook that sagxl or
' LibreOffice wrote has no link at all, and its formulas must be entered again to get one.
Option Explicit

Private Const ADDIN_FILE As String = "sagxl.xlam"
Private Const QUIET_ATTEMPTS As Long = 2
Private Const RETRY_SECONDS As Long = 2

Public Book As Object

Private formulas As SagxlFormulas
Private proof As Object
Private isOurs As Boolean
Private isDone As Boolean
Private needsEngine As Boolean
Private attempts As Long
Private problem As String
Private reported As String
Private warnedOfManual As Boolean

' A workbook that has just opened may refuse for a moment. That is reported once it lasts, or at the first edit.
Public Sub Attend(ByVal edited As Boolean)
    If Not isDone Then
        Attempt False
        If Not isDone And Not edited And attempts <= QUIET_ATTEMPTS Then
            SagxlWelcomeLater RETRY_SECONDS
        Else
            Report
        End If
    End If
    If edited And isOurs Then WarnOfManual
End Sub

' On request, every formula is entered again.
Public Sub Rebind()
    Attempt True
    Report
End Sub

Private Sub Attempt(ByVal asked As Boolean)
    Dim wasSaved As Boolean
    attempts = attempts + 1
    problem = ""
    On Error GoTo Refused
    wasSaved = Book.Saved
    Connect asked
    If wasSaved And isOurs Then Book.Saved = True
    isDone = (Len(problem) = 0 And Not needsEngine)
    Exit Sub
Refused:
    problem = "Excel refused: " & Err.Description & vbCrLf & "Press Enable Editing if Excel offers it."
End Sub

Private Sub Connect(ByVal asked As Boolean)
    Dim gathered As SagxlFormulas, refused As Long
    If needsEngine Then
        ' The engine has reported itself. When it is back, the errors that it left are calculated away.
        If Not Answers() Then Exit Sub
        needsEngine = False
        asked = True
        Set formulas = Nothing
    End If
    If formulas Is Nothing Then
        FindProof
        isOurs = asked Or HasStation() Or StaleLinks().Count > 0
        If Not isOurs Then Exit Sub
        Repoint
        If Not asked And Not proof Is Nothing Then
            If StaleLinks().Count = 0 Then
                If Answers() Then Exit Sub
            End If
        End If
        Set gathered = New SagxlFormulas
        gathered.Gather Book, proof
        Set formulas = gathered
    End If
    refused = formulas.Enter()
    If refused > 0 Then
        problem = refused & " formula(s) could not be entered again." & vbCrLf & "Unprotect its sheets."
    ElseIf Not proof Is Nothing Then
        Prove
    End If
End Sub

Private Sub Prove()
    If Answers() Then Exit Sub
    If SagxlHost.IsResting() Then
        needsEngine = True
    ElseIf ShowsFailure(proof.Value2) Then
        problem = "Its test cell gets no answer from the add-in." & vbCrLf & "If this lasts, double-click install.cmd."
        If attempts <= QUIET_ATTEMPTS Then Set formulas = Nothing
    End If
End Sub

' A saved value proves nothing, so the cell is calculated, and the engine's answers are counted.
Private Function Answers() As Boolean
    Dim before As Double
    before = SagxlHost.Answered
    proof.Calculate
    Answers = (SagxlHost.Answered > before)
End Function

' The test cell of format 1 makes no call while the station has outgrown its sheet, and then shows text.
Private Function ShowsFailure(ByVal shown As Variant) As Boolean
    ShowsFailure = (VarType(shown) <> vbString)
End Function

Private Sub FindProof()
    On Error Resume Next
    Set proof = Book.Names("STATION_CHECK").RefersToRange
    Set proof = Book.Names("SAGXL_LIVE").RefersToRange
End Sub

' The names are counted first, so that a refusal is not taken for a missing name.
Private Function HasStation() As Boolean
    If Book.Names.Count = 0 Then Exit Function
    On Error GoTo Absent
    HasStation = (Len(Book.Names("STATION").RefersTo) > 0)
Absent:
End Function

Private Function StaleLinks() As Collection
    Dim found As Collection, links As Variant, source As Variant, tail As String
    Set found = New Collection
    links = Book.LinkSources(xlExcelLinks)
    If IsArray(links) Then
        For Each source In links
            tail = Right$("\" & Replace(source, "/", "\"), Len(ADDIN_FILE) + 1)
            If LCase$(tail) = "\" & ADDIN_FILE And LCase$(source) <> LCase$(ThisWorkbook.FullName) Then found.Add source
        Next source
    End If
    Set StaleLinks = found
End Function

' Where this fails, the old path stays in the formulas, and entering them again removes it.
Private Sub Repoint()
    Dim stale As Collection, source As Variant
    Set stale = StaleLinks()
    On Error Resume Next
    For Each source In stale
        Book.ChangeLink source, ThisWorkbook.FullName, xlLinkTypeExcelLinks
    Next source
End Sub

' An Excel that a program runs unseen has nobody to close a message.
Private Sub Report()
    If Len(problem) = 0 Or problem = reported Or Not Application.Visible Then Exit Sub
    reported = problem
    MsgBox "sagxl could not connect " & Book.Name & ", so its answers may be old or missing. " & problem _
        & " sagxl tries again at each edit, and when you press Check station.", vbExclamation, "sagxl"
End Sub

' Excel takes this setting from the first workbook that was opened, so the user may not know of it.
Private Sub WarnOfManual()
    If warnedOfManual Or Application.Calculation <> xlCalculationManual Or Not Application.Visible Then Exit Sub
    warnedOfManual = True
    If MsgBox("Excel's calculation is set to Manual, so the answers in " & Book.Name & " do not follow your edits." _
        & vbCrLf & "Set it to Automatic?", vbYesNo + vbExclamation, "sagxl") = vbYes Then
        Application.Calculation = xlCalculationAutomatic
    End If
End Sub
