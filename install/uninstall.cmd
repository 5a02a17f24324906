@echo off
rem Double-click this to remove sagxl. Your workbooks, your macros and Python itself stay.
setlocal
set "TARGET=%LOCALAPPDATA%\sagxl"
if not "%~1"=="" set "TARGET=%~f1"
set "ADDIN=%APPDATA%\Microsoft\Excel\XLSTART\sagxl.xlam"

if exist "%TARGET%\sagxl-env\Scripts\python.exe" "%TARGET%\sagxl-env\Scripts\python.exe" -I -m sagxl uninstall
rem The add-in must go even when the environment no longer runs.
if exist "%ADDIN%" del "%ADDIN%"
if exist "%ADDIN%" goto busy
if exist "%APPDATA%\sagxl\engine.txt" del "%APPDATA%\sagxl\engine.txt"
rmdir "%APPDATA%\sagxl" 2>nul
if not exist "%TARGET%\sagxl-env\pyvenv.cfg" goto done
rmdir /s /q "%TARGET%\sagxl-env"
if exist "%TARGET%\sagxl-env" goto busy
if exist "%TARGET%\doctor.txt" del "%TARGET%\doctor.txt"
rmdir "%TARGET%" 2>nul

:done
echo sagxl is removed.
pause
exit /b 0

:busy
echo Some files are in use. Close Excel and LibreOffice, and try again.
pause
exit /b 1
