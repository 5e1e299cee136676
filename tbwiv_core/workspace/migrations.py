"""The workspace's format, and how what earlier ones saved is read today.

Saved files are never rewritten. Each format only adds to the last, so an upgrade is a new number.
"""

from pathlib import Path
from typing import Any

import numpy as np

from tbwiv_core.common.errors import InputError
from tbwiv_core.model.marker.trajectory import Effects
from tbwiv_core.model.revisions import FIRST_REVISION
from tbwiv_core.workspace.files import read_json, write_json

FORMAT_VERSION = 4
_MARKER = "workspace.json"


def check_version(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{what} is in format {version}, from a newer TB-WIV; this one reads up to format "
            f"{FORMAT_VERSION}. It was left as it is. Upgrade to open it."
        )


def version_of(workspace: Path) -> int:
    """Read afresh, because a newer release may have been here since."""
    try:
        version = int(read_json(workspace / _MARKER)["format_version"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"The file {workspace / _MARKER} is damaged. It holds only the number of the "
            "workspace's format, so delete it and start again. No study or result is lost."
        ) from error
    except OSError as error:
        raise InputError(f"Cannot read {workspace / _MARKER}: {error.strerror}.") from error
    check_version(version, f"The workspace {workspace}")
    return version


def is_workspace(folder: Path) -> bool:
    return (folder / _MARKER).exists()


def upgrade(workspace: Path) -> None:
    """Do this before adding anything, so that an earlier release keeps off what it cannot read."""
    if not is_workspace(workspace) or version_of(workspace) < FORMAT_VERSION:
        write_json(workspace / _MARKER, {"format_version": FORMAT_VERSION})


def current_description(saved: dict[str, Any]) -> dict[str, Any]:
    """Of a fit or a fold. Before format 3, the location-scale noise was a kind of effects."""
    model: dict[str, Any] = {
        "spline": {"knots": [], "weights": []},
        "causes": 1,
        "strata": 1,
        "learned": None,
    }
    model |= saved["model"]
    if model["trajectory"]["effects"] == "location-scale":
        model["trajectory"] = model["trajectory"] | {"effects": Effects.CORRELATED}
    added_later = {"revision": FIRST_REVISION, "checks": None, "unidentified": None}
    return added_later | saved | {"model": model}


def current_draws(saved: dict[str, Any]) -> dict[str, Any]:
    count = len(saved["mean"])
    return {"noise_spread": np.zeros((count, 0)), "competing": np.zeros((count, 0, 0))} | saved


def current_loo(saved: dict[str, Any]) -> dict[str, Any]:
    threshold = {"high_k": float(saved["high_k"])} if "high_k" in saved else {}
    return saved | threshold | {"integrated": bool(saved.get("integrated"))}
