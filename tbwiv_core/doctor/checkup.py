"""The doctor's list of checks. A check that fails is reported, and stops no other."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.paths import APP_ROOT, cache_root
from tbwiv_core.doctor import computer


@dataclass(frozen=True)
class CheckResult:
    """The result of one check, which is one line of the doctor's output."""

    section: str
    name: str
    text: str
    is_problem: bool


def checkup(*, self_test: bool) -> Iterator[CheckResult]:
    """Run the checks one at a time, and yield the result of each as soon as it ends."""
    sections: dict[str, dict[str, Callable[[], str]]] = {
        "Versions": {
            "TB-WIV": computer.tbwiv_version,
            "Python": computer.python,
            "Packages": computer.packages,
        },
        "Computer": {
            "System": computer.system,
            "CPU": computer.processor,
            "Memory": computer.memory,
        },
        "Folders": {
            "App": partial(str, APP_ROOT),
            "Workspace": computer.workspace,
            "Cache": partial(computer.writable_folder, cache_root()),
        },
        "Engines": {
            "Instant": computer.instant_engine,
            "NUTS": computer.nuts_engine,
            "Stan": computer.stan_engine,
        },
    }
    if self_test:
        sections["Self-test"] = {"Small study": _self_test}
    for section, checks in sections.items():
        for name, check in checks.items():
            text, is_problem = _run(check)
            yield CheckResult(section, name, _without_home(text), is_problem)


def _self_test() -> str:
    """Run the self-test. It is imported here, so that a broken library is a reported problem."""
    from tbwiv_core.doctor.self_test import self_test

    return self_test()


def _run(check: Callable[[], str]) -> tuple[str, bool]:
    """Run a check, and return its text and whether it found a problem."""
    try:
        return check(), False
    except InputError as error:
        return str(error), True
    except Exception as error:
        return f"{type(error).__name__}: {error}", True


def _without_home(text: str) -> str:
    """Write the home folder as ``~``, because its name is usually the user's own."""
    home = Path.home()
    return text.replace(str(home), "~") if home.name else text
