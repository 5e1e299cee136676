"""Start the Streamlit app, from a checkout or from an installed wheel."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence

from tbwiv_core.classroom.folder import allows_uploads
from tbwiv_core.common.paths import APP_ROOT

LOCAL_HOSTS = ("localhost", "127.0.0.1", "::1")


def launch(
    port: int | None, hosts: Sequence[str], *, open_browser: bool, address: str = "localhost"
) -> None:
    """Replace this process by the app's server, or on Windows run the server and exit with it.

    Privacy is set by flags, which outrank the user's Streamlit settings.
    """
    # -P keeps the files in the user's folder from being imported.
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(APP_ROOT / "app.py")]
    command += [f"--server.address={address}", "--browser.gatherUsageStats=false"]
    for host in dict.fromkeys((*LOCAL_HOSTS, address, *hosts)):
        command.append(f"--server.allowedHosts={host}")
    if not allows_uploads():
        command.append("--server.maxUploadSize=1")  # MB, which is the least
    if port is not None:
        command.append(f"--server.port={port}")
    if not open_browser:
        command.append("--server.headless=true")
    if sys.platform == "win32":  # there, exec would hand the terminal back at once
        signal.signal(signal.SIGINT, lambda *_: None)  # the server gets Ctrl+C too, and tidies up
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)
