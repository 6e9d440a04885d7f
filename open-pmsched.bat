@echo off
rem Double-click this to plan in the browser, or drop a workbook on it. The first start installs pmsched into .venv.
setlocal
title pmsched
set "input=%~f1"
pushd "%~dp0"

rem A copy of pyproject.toml marks what is installed, so that an update of this folder installs again.
fc /b pyproject.toml .venv\installed.toml >nul 2>nul && goto run
echo Setting pmsched up. This needs the internet, and takes a few minutes.
if not exist .venv\Scripts\python.exe py -3 -m venv .venv
if not exist .venv\Scripts\python.exe python -m venv .venv
.venv\Scripts\python.exe -m pip install --quiet --editable . || goto failed
copy /y pyproject.toml .venv\installed.toml >nul

:run
if not defined input .venv\Scripts\python.exe -m scheduler open
if defined input .venv\Scripts\python.exe -m scheduler open "%input%"
if errorlevel 1 pause
exit /b

:failed
echo.
echo pmsched could not be set up. It needs Python 3.11 to 3.14, from python.org.
echo After installing Python, delete the folder .venv here, and try again.
pause
exit /b 1
