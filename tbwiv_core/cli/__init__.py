"""The command line. docs/command-line.md describes it."""

import errno
import io
import sys
from importlib import import_module
from typing import Any

import click

from tbwiv_core.common.errors import InputError, Question
from tbwiv_core.common.system import check_cpp_runtime
from tbwiv_core.version import __version__

# Where each command is, and its line in the help. Only the one that is run gets imported.
_COMMANDS = {
    "app": ("app.app", "Open the app."),
    "check": ("check.check", "Count what is kept of a study, and what is left out."),
    "paper": ("paper.paper", "Fit and compare the paper's 13 models."),
    "verdict": ("verdict.verdict", "Does variability go with the event? One answer."),
    "screen": ("screen.screen", "Which of several markers deserve a verdict?"),
    "plan": ("plan.plan", "How many subjects and visits does a study need?"),
    "fpca": ("models.fpca", "Functional principal components of the marker."),
    "fit": ("models.fit", "Fit a joint model and save it."),
    "compare": ("models.compare", "Rank saved fits by survival LOOIC."),
    "subjects": ("models.subjects", "Each subject's fitted level and variability."),
    "predict": ("forecasts.predict", "New subjects' risk by a horizon."),
    "validate": ("forecasts.validate", "Cross-validate fits' forecasts."),
    "report": ("forecasts.report", "Write a report, or its tables."),
    "simulate": ("models.simulate", "Write a simulated study."),
    "study": ("study.study", "Run the paper's simulation study."),
    "list": ("workspace.list_all", "List the saved data sets and fits."),
    "rename": ("workspace.rename", "Rename a data set or a fit."),
    "delete": ("workspace.delete", "Delete a data set or a fit."),
    "export": ("workspace.export", "Write a question, or its whole study, to one file."),
    "import": ("workspace.import_file", "Add an exported analysis to the workspace."),
    "setup-stan": ("app.setup_stan", "Get Stan and compile the programs."),
    "doctor": ("doctor.doctor", "Describe and test this installation, for a bug report."),
}


class _Refusal(click.ClickException):
    """An error that click prints as one message, with no traceback, before exiting with 2."""

    exit_code = 2


class _Commands(click.Group):
    """The group of commands. It imports each on demand, and turns errors into refusals."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        """Run the command line, with output in UTF-8 and no expansion of patterns on Windows."""
        for stream in (sys.stdout, sys.stderr):  # Windows gives a pipe an encoding with no α
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors=stream.errors)
        # A pattern such as --wide 'sbp*' is of columns, and Windows would make it file names.
        options["windows_expand_args"] = False
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _command(cmd_name) if cmd_name in _COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the commands for the help, without importing any of them."""
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command, and turn any error that a user can act on into a refusal."""
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except Question as error:
            options = _command(ctx.invoked_subcommand or "app").params
            flags = [option.opts[0] for option in options if option.name == error.option]
            raise _Refusal(" ".join([str(error), *(f"Use {flag}." for flag in flags)])) from error
        except InputError as error:
            raise _Refusal(str(error)) from error
        except OSError as error:
            raise _Refusal(_in_words(error)) from error
        except MemoryError as error:
            raise _Refusal("There is not enough memory for these data.") from error


def _in_words(error: OSError) -> str:
    """Return the system's message without its number, and with a remedy if one is known."""
    remedies = {
        errno.ENOSPC: " Make room, and run the command again. Nothing that was saved is lost.",
        errno.EROFS: " Set TBWIV_HOME to a folder that you can write to.",
    }
    place = f": {error.filename}" if error.filename else ""
    return f"{error.strerror or error}{place}.{remedies.get(error.errno or 0, '')}"


def _command(name: str) -> click.Command:
    """Import the command of this name, and return it."""
    location, _ = _COMMANDS[name]
    module, function = location.split(".")
    return getattr(import_module(f"{__name__}.{module}"), function)


@click.group(
    cls=_Commands, invoke_without_command=True, context_settings={"max_content_width": 100}
)
@click.version_option(__version__, prog_name="tbwiv")
@click.pass_context
def main(context: click.Context) -> None:
    """Does a biomarker that wobbles predict the event? With no command, opens the app."""
    if context.invoked_subcommand != "doctor":  # which reports it
        check_cpp_runtime()
    if context.invoked_subcommand is None:
        context.invoke(_command("app"))
