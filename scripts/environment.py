"""Make .venv with the pinned packages, unless it is up to date. Arguments are requirements files.

It runs before anything is installed, so it uses the standard library alone. With ``--suits`` it
only tells, by its exit status, whether the Python that runs it will do.
"""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST, NEWEST = (3, 11), (3, 14)


def suits() -> bool:
    """Whether there are wheels for this Python. There are none for Intel's on a Mac."""
    return (
        OLDEST <= sys.version_info[:2] <= NEWEST
        and platform.python_implementation() == "CPython"
        and not sysconfig.get_config_var("Py_GIL_DISABLED")
        and (platform.system(), platform.machine()) != ("Darwin", "x86_64")
        and (os.name != "nt" or sysconfig.get_platform() == "win-amd64")
    )


def set_up(requirements: "list[str]") -> None:
    if not _succeeds(PYTHON, __file__, "--suits"):  # such as when its Python has been removed
        _create()
    stale = [name for name in requirements if _recorded(name) != _wanted(name)]
    if not stale:
        return
    _say(f"Installing {' and '.join(stale)} into .venv. The first time takes a few minutes.")
    _install([f"--requirement={name}" for name in stale] + ["--editable", "."])
    packages = next(VENV.glob("Lib/site-packages" if os.name == "nt" else "lib/*/site-packages"))
    _link_checkout(packages)
    _say("Compiling the packages, so that the app starts quickly.")
    # On every core, and without their tests. A file that is for another Python may fail.
    _succeeds(PYTHON, "-m", "compileall", "-q", "-j", "0", "-x", _tests_in(packages), packages)
    for name in stale:
        _stamp(name).write_bytes(_wanted(name))


def _create() -> None:
    uv = shutil.which("uv")
    command = (
        [uv, "venv", "--quiet", "--python", sys.executable] if uv else [sys.executable, "-mvenv"]
    )
    if subprocess.call([*command, "--clear", str(VENV)]):
        shutil.rmtree(VENV, ignore_errors=True)
        remedy = " On Debian or Ubuntu, run `sudo apt install python3-venv`."
        sys.exit("Could not make .venv." + remedy * (sys.platform == "linux"))


def _install(arguments: "list[str]") -> None:
    if uv := shutil.which("uv"):
        command = [uv, "pip", "install", "--quiet", "--python", str(PYTHON)]
    else:
        command = [str(PYTHON), "-m", "pip", "install", "--quiet", "--no-compile"]
    if subprocess.call(command + arguments, cwd=ROOT):
        sys.exit("The packages could not be installed, for the reason above. See docs/install.md.")


def _link_checkout(packages: Path) -> None:
    """By a relative path: on Windows, Python before 3.13 misreads a .pth file with accents."""
    for link in packages.glob("*tbwiv.pth"):
        link.write_text(os.path.relpath(ROOT, packages.resolve()), encoding="utf-8")


def _tests_in(packages: Path) -> str:
    return rf"{packages.name}[/\\].*[/\\]tests[/\\]"


def _stamp(requirements: str) -> Path:
    return VENV / f"installed-{'-'.join(Path(requirements).parts)}"


def _wanted(requirements: str) -> bytes:
    return (ROOT / requirements).read_bytes() + (ROOT / "pyproject.toml").read_bytes()


def _recorded(requirements: str) -> bytes:
    return _stamp(requirements).read_bytes() if _stamp(requirements).exists() else b""


def _succeeds(*command: "str | Path") -> bool:
    try:
        return not subprocess.run(command, capture_output=True).returncode
    except OSError:
        return False


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["--suits"]:
        sys.exit(not suits())
    set_up(sys.argv[1:])
