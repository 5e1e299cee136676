"""The command line. docs/command-line.md describes it."""

from typing import Any

import click

from tbwiv_core.cli import analysis, forecasts, study, workspace
from tbwiv_core.cli.output import progress_bar, show
from tbwiv_core.engines.stan import toolchain
from tbwiv_core.errors import InputError, Question
from tbwiv_core.launch import launch
from tbwiv_core.version import __version__


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except Question as error:
            command = self.commands[ctx.invoked_subcommand or "app"]
            flags = [option.opts[0] for option in command.params if option.name == error.option]
            raise _Refusal(" ".join([str(error), *(f"Use {flag}." for flag in flags)])) from error
        except (InputError, OSError) as error:
            raise _Refusal(str(error)) from error
        except MemoryError as error:
            raise _Refusal("There is not enough memory for these data.") from error


@click.group(
    cls=_Commands, invoke_without_command=True, context_settings={"max_content_width": 100}
)
@click.version_option(__version__, prog_name="tbwiv")
@click.pass_context
def main(context: click.Context) -> None:
    """Does a biomarker that wobbles predict the event? With no command, opens the app."""
    if context.invoked_subcommand is None:
        context.invoke(app)


@main.command()
@click.option("--port", type=click.IntRange(1, 65535), help="[default: 8501, or the next free]")
@click.option("--no-browser", is_flag=True, help="Do not open a browser tab.")
@click.option(
    "--allow-host", "hosts", metavar="NAME", multiple=True, help="Also answer to this host name."
)
def app(port: int | None, no_browser: bool, hosts: tuple[str, ...]) -> None:
    """Open the app."""
    launch(port, hosts, open_browser=not no_browser)


@main.command("setup-stan")
def setup_stan() -> None:
    """Get Stan and compile the programs, for --engine stan."""
    with progress_bar() as progress:
        toolchain.set_up(progress)
    show("Stan is ready.")


for command in (*analysis.COMMANDS, *forecasts.COMMANDS, study.study, *workspace.COMMANDS):
    main.add_command(command)
