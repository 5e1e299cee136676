@echo off
rem Set up, and open the app. Arguments go to `tbwiv app`.
setlocal
cd /d "%~dp0.."
call scripts\setup.cmd requirements.txt
if not %errorlevel% == 0 goto failed
.venv\Scripts\python.exe -m tbwiv_core app %*
if %errorlevel% == 0 exit /b 0

:failed
rem After a double click, the window would close before its message could be read.
if "%~1" == "" pause
exit /b 1
