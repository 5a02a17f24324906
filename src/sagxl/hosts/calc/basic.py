"""The Basic module and the Python script that go into a LibreOffice profile."""

from importlib.resources import files
from xml.sax.saxutils import escape

from sagxl.catalog.functions import FUNCTIONS
from sagxl.hosts.python import python_command
from sagxl.tables.waveforms.files import SUFFIXES

MODULE = "sagxl"
SCRIPT = "sagxl_bridge.py"
_EXPLAINS = [name for name, f in FUNCTIONS.items() if f.explains]
_PATTERNS = ";".join(f"*{suffix}" for suffix in SUFFIXES)

# VBASupport makes Calc pass a range itself. Without it Calc copies every cell for every call, which takes ten times as
# long for a Station sheet, and one error cell in a column spoils the whole column.
_HEAD = f"""Option VBASupport 1
' Written by "sagxl install --calc", which replaces this module each time. Keep your own macros in another.
Global SagxlHolder As Object
Global SagxlIdle As Object

Private Function SagxlScript(entry As String) As Object
    Dim factory As Object
    Set factory = CreateUnoService("com.sun.star.script.provider.MasterScriptProviderFactory")
    Set SagxlScript = factory.createScriptProvider("").getScript( _
        "vnd.sun.star.script:{SCRIPT}$" & entry & "?language=Python&location=user")
End Function

' Python's rows arrive as an array of arrays, and Calc takes only one array of two dimensions.
Private Function SagxlMatrix(rows As Variant) As Variant
    Dim y As Long, x As Long, row As Variant
    Dim matrix(UBound(rows), UBound(rows(0))) As Variant
    For y = 0 To UBound(rows)
        row = rows(y)
        For x = 0 To UBound(row)
            matrix(y, x) = row(x)
        Next x
    Next y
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
    answer = bridge.invoke(Array(functionName, arguments), Array(), Array())
    Set SagxlIdle = bridge
    If IsArray(answer) Then SagxlCall = SagxlMatrix(answer) Else SagxlCall = answer
    Exit Function
Failed:
    If InStr(" {" ".join(_EXPLAINS)} ", " " & functionName & " ") > 0 Then
        SagxlCall = "LibreOffice cannot run Python macros. Start it from the menu, not from a terminal, " & _
            "or run 'sagxl doctor --calc'."
        Exit Function
    End If
    ' Basic has no way to return an error value, but Calc shows an array of three dimensions as #VALUE!.
    Dim unfit(0, 0, 0)
    SagxlCall = unfit
End Function

' Runs when a document opens. Calc loads an .xlsx's array formulas uncalculated, and until one has been calculated an
' edit does not pass through it: the cells that read it would keep their old values. Looking for errors calculates them.
Sub SagxlOpened()
    Dim books As Object
    On Error GoTo Finished
    Set books = StarDesktop.Components.createEnumeration()
    Do While books.hasMoreElements()
        SagxlWake books.nextElement()
    Loop
Finished:
End Sub

Private Sub SagxlWake(book As Object)
    Dim index As Long
    On Error GoTo NotOurs
    If Not book.NamedRanges.hasByName("STATION") Then Exit Sub
    For index = 0 To book.Sheets.Count - 1
        book.Sheets.getByIndex(index).queryFormulaCells(4)
    Next index
NotOurs:
End Sub

' Adds the sags in a meter's files to the Events sheet.
Sub ImportRecordings()
    Dim picker As Object, book As Object, said As String
    Set book = StarDesktop.CurrentComponent
    Set picker = CreateUnoService("com.sun.star.ui.dialogs.FilePicker")
    picker.setMultiSelectionMode(True)
    picker.appendFilter("Recordings", "{_PATTERNS}")
    picker.appendFilter("All files", "*.*")
    If picker.execute() <> 1 Then Exit Sub
    said = SagxlScript("import_recordings").invoke(Array(book, picker.getSelectedFiles()), Array(), Array())
    MsgBox said, 64, "sagxl"
End Sub
"""

_WRAPPER = """
' {signature}
Function {name}(ParamArray arguments())
    {name} = SagxlCall("{name}", arguments)
End Function
"""


def basic_module() -> bytes:
    code = _HEAD + "".join(_WRAPPER.format(name=name, signature=f.signature) for name, f in FUNCTIONS.items())
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<!DOCTYPE script:module PUBLIC "-//OpenOffice.org//DTD OfficeDocument 1.0//EN" "module.dtd">\n'
        f'<script:module xmlns:script="http://openoffice.org/2000/script" script:name="{MODULE}"'
        f' script:language="StarBasic">{escape(code)}</script:module>\n'
    ).encode()


def bridge_script() -> bytes:
    settings = {
        "command": python_command("sagxl.hosts.calc.worker"),
        "explains": _EXPLAINS,
    }
    source = files("sagxl.hosts.calc").joinpath("bridge.py").read_text("utf-8")
    return f"{source}\n\nSETTINGS.update({settings!a})\n".encode()
