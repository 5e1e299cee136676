"""Start the Streamlit app, from a checkout or from an installed wheel."""

import os
import subprocess
import sys
from pathlib import Path

_PACKAGE = Path(__file__).parent

# The folder with app.py, pages/, stan/ and .streamlit/.
APP_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def launch(port: int | None, *, open_browser: bool) -> None:
    """Become the server. Privacy is set by flags, which outrank the user's Streamlit settings."""
    command = [sys.executable, "-m", "streamlit", "run", str(APP_ROOT / "app.py")]
    command += ["--server.address=localhost", "--browser.gatherUsageStats=false"]
    if port is not None:
        command.append(f"--server.port={port}")
    if not open_browser:
        command.append("--server.headless=true")
    if os.name == "nt":  # which cannot replace a process
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)
