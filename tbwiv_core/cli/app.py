"""The commands that open the app and set Stan up."""

import click

from tbwiv_core.cli.launch import launch


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), help="[default: 8501, or the next free]")
@click.option("--no-browser", is_flag=True, help="Do not open a browser tab.")
@click.option(
    "--allow-host", "hosts", metavar="NAME", multiple=True, help="Also answer to this host name."
)
def app(port: int | None, no_browser: bool, hosts: tuple[str, ...]) -> None:
    """Open the app."""
    launch(port, hosts, open_browser=not no_browser)


@click.command("setup-stan")
def setup_stan() -> None:
    """Get Stan and compile the programs, for --engine stan."""
    from tbwiv_core.cli.output import progress_bar, show  # which the app has no need of
    from tbwiv_core.engines.stan import toolchain

    with progress_bar() as progress:
        toolchain.set_up(progress)
    show("Stan is ready.")
