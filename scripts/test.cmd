@echo off
rem Set up, and run the tests. Arguments go to pytest.
setlocal
cd /d "%~dp0.."
call scripts\setup.cmd requirements.txt tests\requirements.txt
if not %errorlevel% == 0 exit /b 1
.venv\Scripts\python.exe -m pytest --numprocesses 2 --dist worksteal %*
exit /b %errorlevel%
