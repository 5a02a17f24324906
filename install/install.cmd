@echo off
rem Double-click this to install sagxl for yourself. It needs no administrator, and running it again repairs.
rem This file only finds or fetches a Python; bootstrap.py does the rest.
setlocal
set "HERE=%~dp0"
set "TARGET=%LOCALAPPDATA%\sagxl"
if not "%~1"=="" set "TARGET=%~f1"
set "RELEASE=3.13.7"
set "OWN=%LOCALAPPDATA%\Programs\Python\Python313\python.exe"
if not exist "%HERE%bootstrap.py" goto zipped

call :find
if defined PYTHON goto install

set "SETUP="
pushd "%HERE%.."
for %%F in (wheelhouse\python-3*-amd64.exe) do set "SETUP=%%~fF"
if defined SETUP goto setup
rem With a wheelhouse, nothing is fetched.
if exist wheelhouse goto nopython
echo Fetching Python %RELEASE% from python.org ...
set "SETUP=%TEMP%\python-%RELEASE%-amd64.exe"
curl.exe --fail --location --output "%SETUP%" "https://www.python.org/ftp/python/%RELEASE%/python-%RELEASE%-amd64.exe"
if not "%errorlevel%"=="0" goto nopython
powershell.exe -NoProfile -Command "$s = Get-AuthenticodeSignature -LiteralPath $env:SETUP; if ($s.Status -eq 'Valid' -and $s.SignerCertificate.Subject -like '*Python Software Foundation*') { exit 0 } else { exit 1 }"
if not "%errorlevel%"=="0" goto nopython

:setup
echo Installing Python for you alone ...
start "" /wait "%SETUP%" /passive InstallAllUsers=0 Include_launcher=0 Include_test=0 Include_doc=0 Shortcuts=0 AssociateFiles=0 PrependPath=0
call :find
if not defined PYTHON goto nopython

:install
%PYTHON% -I "%HERE%bootstrap.py" "%TARGET%"
if not "%errorlevel%"=="0" goto failed
echo.
echo sagxl is ready. Start Excel, and open a workbook from the workbooks folder.
pause
exit /b 0

:zipped
echo Extract the whole zip file first, then double-click install.cmd in the new folder.
goto failed
:nopython
echo No suitable Python could be installed. Install 64-bit Python 3.13 from python.org and try again,
echo or see docs\install.md for a PC with no network.
:failed
echo.
echo sagxl is not ready. The lines above say why.
pause
exit /b 1

:find
set "PYTHON="
if exist "%OWN%" call :try "%OWN%"
for /d %%D in ("%LOCALAPPDATA%\Programs\Python\Python3*") do if not defined PYTHON call :try "%%D\python.exe"
if not defined PYTHON call :try py.exe -3.13
if not defined PYTHON call :try py.exe -3
if not defined PYTHON call :try python.exe
exit /b

:try
%1 %2 -I "%HERE%bootstrap.py" --fits >nul 2>&1
if "%errorlevel%"=="0" set PYTHON=%1 %2
exit /b
