' Reaches Python through xlwings' DLL. Where they are is read from one file of the user's, which "sagxl install" writes.
' So this add-in is the same for everybody, and no workbook, sheet or folder of a workbook has a say in what runs.
' The DLL keeps one Python for a command, and starts it again if it has ended.
' The DLL's declarations come from xlwings, whose notice is at the end of this module.
Option Explicit

#If Win64 Then
Private Const DLL_NAME As String = "xlwings64-{{XLWINGS_VERSION}}.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-{{XLWINGS_VERSION}}.dll" (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#Else
Private Const DLL_NAME As String = "xlwings32-{{XLWINGS_VERSION}}.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-{{XLWINGS_VERSION}}.dll" (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#End If
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal fileName As LongPtr) As LongPtr

' The DLL puts the COM class that it will ask for in place of $(CLSID).
Private Const SERVER_OPTIONS As String = "{{SERVER_OPTIONS}} $(CLSID)"

Private commandLine As String

Public Function Server() As Object
    Dim found As Variant
    If Len(commandLine) = 0 Then Prepare
    If XLPyDLLActivateAuto(found, commandLine, 1) <> 0 Then Err.Raise 1000, "sagxl", CStr(found)
    Set Server = found
End Function

Private Sub Prepare()
    Dim files As Object, stream As Object, settingsPath As String, python As String, dllPath As String
    ' This gives %APPDATA% with all its letters. VBA's own ways lose those that the PC's code page lacks.
    settingsPath = Application.StartupPath
    settingsPath = Left$(settingsPath, InStrRev(settingsPath, "\Microsoft\", -1, vbTextCompare)) & "sagxl\engine.txt"
    Set files = CreateObject("Scripting.FileSystemObject")
    If Not (IsFullPath(settingsPath) And files.FileExists(settingsPath)) Then
        Err.Raise 1000, "sagxl", "sagxl is not installed for this user: " & settingsPath & " is missing."
    End If
    ' For reading, as Unicode.
    Set stream = files.OpenTextFile(settingsPath, 1, False, -1)
    python = stream.ReadLine
    dllPath = stream.ReadLine & "\" & DLL_NAME
    stream.Close
    If Not (IsFullPath(python) And IsFullPath(dllPath)) Then Err.Raise 1000, "sagxl", settingsPath & " is damaged."
    ' Loaded by its full path first, so that Windows does not search for it.
    If LoadLibraryW(StrPtr(dllPath)) = 0 Then Err.Raise 1000, "sagxl", "Windows cannot load " & dllPath
    commandLine = """" & python & """ " & SERVER_OPTIONS
End Sub

' Any other path would start from Excel's current folder, which may be a workbook's.
Private Function IsFullPath(ByVal given As String) As Boolean
    IsFullPath = (Mid$(given, 2, 2) = ":\" Or Left$(given, 2) = "\\") And InStr(given, """") = 0
End Function
