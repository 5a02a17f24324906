Option VBASupport 1
' Written by "sagxl install --calc", which replaces this module each time. Keep your own macros in another.
' VBASupport makes Calc pass a range itself. Without it Calc copies every cell for every call, which takes ten times as
' long for a Station sheet, and one error cell in a column spoils the whole column.
Global SagxlHolder As Object
Global SagxlIdle As Object
Global SagxlOutside As Object
Global SagxlRestUntil As Date
Global SagxlKept As Variant
Global SagxlKeptNumber As Long
Global SagxlBusyWith As String
Global SagxlStopping As Boolean

' An entry of one of our scripts. On Linux, LibreOffice's Python takes its library from the first python3 on the PATH,
' and with that of pyenv, conda or a virtual environment it runs no script. The system's Python then runs them.
Private Function SagxlScript(entry As String) As Object
    If SagxlOutside Is Nothing Then
        Set SagxlScript = SagxlInsideScript(entry)
        If Not SagxlScript Is Nothing Then Exit Function
        SagxlStartOutside
    End If
    Set SagxlScript = SagxlOutside.getInstance(SagxlAddress(entry))
End Function

' A formula can call any macro, so none takes the name of a script from its caller.
Private Function SagxlAddress(entry As String) As String
    Select Case entry
        Case "unlink": SagxlAddress = "{{LINKS}}$unlink"
        Case "act": SagxlAddress = "{{BRIDGE}}$act"
        Case Else: SagxlAddress = "{{BRIDGE}}$call"
    End Select
End Function

Private Function SagxlInsideScript(entry As String) As Object
    Dim factory As Object
    On Error GoTo NoPython
    Set factory = CreateUnoService("com.sun.star.script.provider.MasterScriptProviderFactory")
    Set SagxlInsideScript = factory.createScriptProvider("").getScript( _
        "vnd.sun.star.script:" & SagxlAddress(entry) & "?language=Python&location=user")
NoPython:
End Function

Private Sub SagxlStartOutside()
    Dim script As String, pipe As String, connection As Object, giveUp As Date
    If Now < SagxlRestUntil Or Not FileExists("{{SYSTEM_PYTHON}}") Then Exit Sub
    script = CreateUnoService("com.sun.star.util.PathSubstitution").substituteVariables("$(user)", True)
    script = ConvertFromURL(script & "/Scripts/python/{{OUTSIDE}}")
    pipe = "sagxl" & GetSystemTicks() & "x" & CLng(Rnd() * 1000000000)
    ' This returns when the script is about to listen. Wait would let Calc go on in the middle of a calculation.
    Shell "{{SYSTEM_PYTHON}}", 0, "-I -B """ & script & """ " & pipe, True
    giveUp = DateAdd("s", 3, Now)
    Do
        Set connection = SagxlConnection(pipe)
    Loop While connection Is Nothing And Now < giveUp
    If connection Is Nothing Then
        SagxlRestUntil = DateAdd("s", 30, Now)
    Else
        Set SagxlOutside = CreateUnoService("com.sun.star.bridge.BridgeFactory").createBridge("", "urp", connection, Nothing)
    End If
End Sub

Private Function SagxlConnection(pipe As String) As Object
    On Error GoTo NotYet
    Set SagxlConnection = CreateUnoService("com.sun.star.connection.Connector").connect("pipe,name=" & pipe)
NotYet:
End Function

' Calc takes one array of two dimensions, which Basic fills slowly. So Python sends only the rows that are not blank,
' or those that differ from the last large table. See `_table` in the bridge.
Private Function SagxlMatrix(table As Variant) As Variant
    Dim y As Long, x As Long, index As Long, matrix As Variant, places As Variant, rows As Variant, cell As Variant
    If table(2) Then
        matrix = SagxlKept
    Else
        ReDim matrix(table(0) - 1, table(1) - 1)
    End If
    places = table(4)
    rows = table(5)
    For index = 0 To UBound(places)
        y = places(index)
        x = 0
        For Each cell In rows(index)
            matrix(y, x) = cell
            x = x + 1
        Next cell
    Next index
    If table(3) > 0 Then
        SagxlKept = matrix
        SagxlKeptNumber = table(3)
    End If
    SagxlMatrix = matrix
End Function

Private Function SagxlCall(functionName As String, arguments As Variant) As Variant
    Dim bridge As Object, holder As Object, answer As Variant
    On Error GoTo Failed
    If SagxlHolder Is Nothing Then
        Set holder = CreateUnoStruct("com.sun.star.beans.NamedValue")
        holder.Value = SagxlScript("call")
        Set SagxlHolder = holder
    End If
    ' Reading an argument can calculate another of our cells, and LibreOffice crashes if that call invokes the same
    ' Basic object. So a call borrows the idle object, or gets a new one for the same script from the holder.
    If SagxlIdle Is Nothing Then Set bridge = SagxlHolder.Value Else Set bridge = SagxlIdle
    Set SagxlIdle = Nothing
    answer = bridge.invoke(Array(functionName, arguments, SagxlKeptNumber), Array(), Array())
    Set SagxlIdle = bridge
    If IsArray(answer) Then SagxlCall = SagxlMatrix(answer) Else SagxlCall = answer
    Exit Function
Failed:
    ' The next call looks for the bridge afresh, in case the process that ran it has ended.
    Set SagxlHolder = Nothing
    Set SagxlIdle = Nothing
    Set SagxlOutside = Nothing
    SagxlKeptNumber = 0
    If InStr(" {{EXPLAINING_NAMES}} ", " " & functionName & " ") > 0 Then
        SagxlCall = "{{NO_PYTHON}}"
        Exit Function
    End If
    ' Basic has no way to return an error value, but Calc shows an array of three dimensions as #VALUE!.
    Dim unfit(0, 0, 0)
    SagxlCall = unfit
End Function
