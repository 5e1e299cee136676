"""The list of checks. One that fails is a finding, and stops no other."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.paths import APP_ROOT, cache_root
from tbwiv_core.doctor import computer


@dataclass(frozen=True)
class Finding:
    section: str
    name: str
    text: str
    is_problem: bool


def checkup(*, self_test: bool) -> Iterator[Finding]:
    sections: dict[str, dict[str, Callable[[], str]]] = {
        "Versions": {
            "TB-WIV": computer.own_version,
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
            text, is_problem = _outcome(check)
            yield Finding(section, name, _without_home(text), is_problem)


def _self_test() -> str:
    from tbwiv_core.doctor.self_test import self_test

    return self_test()


def _outcome(check: Callable[[], str]) -> tuple[str, bool]:
    try:
        return check(), False
    except InputError as error:
        return str(error), True
    except Exception as error:
        return f"{type(error).__name__}: {error}", True


def _without_home(text: str) -> str:
    """The home folder's name is usually the user's own."""
    home = Path.home()
    return text.replace(str(home), "~") if home.name else text
