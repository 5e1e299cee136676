@echo off
rem Find a Python, and make .venv with it. Arguments are requirements files. PYTHON names the one to use.
setlocal
cd /d "%~dp0.."

set found=.venv\Scripts\python.exe
call :suits
if not errorlevel 1 goto install
if defined PYTHON goto named
for %%v in (3.13 3.12 3.11 3.14) do (
    set found=py -%%v
    call :suits
    if not errorlevel 1 goto install
)
set found=python
call :suits
if not errorlevel 1 goto install

rem Where uv's installer puts it.
set "PATH=%PATH%;%USERPROFILE%\.local\bin"
uv --version >nul 2>nul
if not %errorlevel% == 0 goto none
set found=uv run --no-project --python cpython-3.13-windows-x86_64-none

:install
%found% scripts\environment.py %*
exit /b %errorlevel%

:named
set found="%PYTHON%"
call :suits
if not errorlevel 1 goto install
echo PYTHON is %found%, but TB-WIV needs Python 3.11 to 3.14 for x86-64. 1>&2
exit /b 1

:none
echo TB-WIV needs Python 3.11 to 3.14, and found none. This line installs uv, which will fetch one: 1>&2
echo     powershell -ExecutionPolicy ByPass -c "irm https://astral.sh/uv/install.ps1 | iex" 1>&2
echo Then run this command again. 1>&2
exit /b 1

:suits
%found% scripts\environment.py --suits >nul 2>nul
if %errorlevel% == 0 exit /b 0
exit /b 1
