"""The commands that open the app and set Stan up."""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Sequence

import click
import psutil

from tbwiv_core.classroom.folder import allows_uploads, set_up_class
from tbwiv_core.common.paths import APP_ROOT


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), help="[default: 8501, or the next free]")
@click.option("--no-browser", is_flag=True, help="Do not open a browser tab.")
@click.option(
    "--allow-host", "hosts", metavar="NAME", multiple=True, help="Also answer to this host name."
)
@click.option("--class", "is_class", is_flag=True, help="Give each browser its own workspace.")
@click.option("--address", help="With --class: this computer's address, for others to connect to.")
@click.option("--allow-uploads", is_flag=True, help="With --class: let students upload files.")
def app(
    port: int | None,
    no_browser: bool,
    hosts: tuple[str, ...],
    is_class: bool,
    address: str | None,
    allow_uploads: bool,
) -> None:
    """Open the app."""
    if not is_class and (address or allow_uploads):
        raise click.UsageError("--address and --allow-uploads go with --class.")
    if address:
        _check_address(address)
        click.echo(_what_is_exposed(address, allow_uploads), err=True)
    if is_class:
        set_up_class(allows_uploads=allow_uploads)
    launch(port, hosts, open_browser=not no_browser, address=address or "localhost")


def _check_address(address: str) -> None:
    """Refuse an address that is not this computer's IPv4 address on one network.

    An address that means every network would include any that the lecturer forgot.
    """
    cards = psutil.net_if_addrs().values()
    allowed = [entry.address for card in cards for entry in card if entry.family == socket.AF_INET]
    if address not in allowed:
        raise click.UsageError(f"--address must be one of this computer's: {', '.join(allowed)}.")


def _what_is_exposed(address: str, allows_uploads: bool) -> str:
    """Return the warning that is printed before a class is opened to a network."""
    uploads = (
        " Uploaded files cross it unencrypted, so allow no patient data." if allows_uploads else ""
    )
    return (
        f"Anyone on the network of {address} can open this class, with no login, and can use this "
        "computer's processor and disk within a student's limits. Someone who reads that network's "
        f"traffic can see a student's work. Your own workspace is not served.{uploads}"
    )


@click.command("setup-stan")
def setup_stan() -> None:
    """Get Stan and compile the programs, for --engine stan."""
    from tbwiv_core.cli.output import progress_bar, show  # which the app has no need of
    from tbwiv_core.engines.stan import toolchain

    with progress_bar() as progress:
        toolchain.set_up(progress)
    show("Stan is ready.")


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
