"""Conversions of files from formats 1 to 4 to format 5. Each function is for one kind of file.

Those formats saved notices and steps as English. This is the only place where code reads their
words, which can no longer change.
"""

from itertools import zip_longest
from typing import Any

import numpy as np

from tbwiv_core.data.roles.labels import spoken
from tbwiv_core.model.marker.trajectory import Effects
from tbwiv_core.model.revisions import FIRST_REVISION

Saved = dict[str, Any]

# The notices whose codes are read by other code, by their first words.
_CODES = {
    "no row where": "exclusion:not_chosen",
    "Subjects count as at risk long before": "doubt:unseen_time_at_risk",
    "The readings end by about": "caution:extrapolation",
}
# The steps of the second rule that are looked up, by their names after the kind.
_STEPS = {
    "adjusted for the level only": "alone",
    "fully adjusted": "adjusted",
    "from past readings, adjusted for the level only": "past-alone",
    "from past readings, fully adjusted": "past-adjusted",
    "from past readings without the latest ones": "past-lagged",
}
_MACHINE_FAULTS = "Stan is not set up", "Stan stopped", "This fit would need about"
_KINDS = "curvature", "scatter"


def dataset(saved: Saved) -> Saved:
    """Upgrade ``dataset.json``, whose notices had no codes, and which may not name its files."""
    notices = []
    for notice, is_doubt in zip_longest(saved["notices"], saved.get("doubts", [])):
        severity = "doubt" if is_doubt else "note"
        if notice["subjects"] or notice["visits"]:
            severity = "exclusion"
        notices.append(notice | _notice(notice["reason"], severity))
    files = saved.get("files") or [table["name"] for table in saved["sources"]]
    return saved | {"notices": notices, "files": files}


def _notice(text: str, severity: str) -> Saved:
    """Return a notice with this text, coded by its first words or else only by its severity."""
    codes = (code for opening, code in _CODES.items() if text.startswith(opening))
    return {"code": next(codes, f"{severity}:uncoded"), "fact": text}


def fit(saved: Saved) -> Saved:
    """Upgrade a fit or a fold. Before format 3, the location-scale noise was a kind of effects."""
    model = dict(saved["model"])
    if model["trajectory"]["effects"] == "location-scale":
        model["trajectory"] = model["trajectory"] | {"effects": Effects.CORRELATED}
    checks = saved.get("checks")
    if checks:
        figures = {name: figure for name, figure in checks.items() if name != "points"}
        checks = {"points": checks["points"], "figures": figures}
    return {"revision": FIRST_REVISION} | saved | {"model": model, "checks": checks}


def draws(saved: Saved) -> Saved:
    """Add empty arrays for any that ``draws.npz`` lacks. A current file passes unchanged."""
    count = len(saved["mean"])
    return {"noise_spread": np.zeros((count, 0)), "competing": np.zeros((count, 0, 0))} | saved


def loo(saved: Saved) -> Saved:
    """Turn the scalars of ``loo.npz`` back from arrays, where the file has them."""
    threshold = {"high_k": float(saved["high_k"])} if "high_k" in saved else {}
    return saved | threshold | {"integrated": bool(saved.get("integrated"))}


def verdict_request(saved: Saved) -> Saved:
    """Upgrade a verdict's request, which called the number of its rule ``plan``."""
    return saved | {"rule": saved["plan"]}


def simulation_request(saved: Saved) -> Saved:
    """Upgrade a simulation study's request, whose plan may lack its models' revision."""
    return saved | {"plan": {"revision": FIRST_REVISION} | saved["plan"]}


def verdict(saved: Saved) -> Saved:
    """Upgrade ``verdict.json``. One by the first rule has no rule's number, and no later parts."""
    return saved | {
        "rule": saved.get("rule", 1),
        "drafts": {kind: saved[kind] for kind in _KINDS},
        "competing_drafts": saved.get("competing", {}),
        "steps": [_step(row, list(saved.get("competing", {}))) for row in saved["checks"]],
        "simple_ratios": {row["measure"]: _ratio(row) for row in saved["simple"]},
        "remarks": [_notice(text, "caution") for text in saved["notices"]],
    }


def _step(row: Saved, statuses: list[str]) -> Saved:
    """Upgrade a row of a verdict's checks, by finding its step and its cause in its name.

    The name is the kind, the step, and then any competing event in brackets.
    """
    _, _, after_kind = row["name"].partition(" ")
    title, _, event = after_kind.partition(" (")
    step = _STEPS.get(title, "")
    return row | {"step": step, "cause": _cause(event[:-1], statuses), "ratio": _ratio(row)}


def _cause(event: str, statuses: list[str]) -> int:
    """Return the number of the competing event with this name, from 1, or 0 for the main event.

    A competing event was named as ``column = status``, or by the words of its date's column.
    """
    for cause, status in enumerate(statuses, 1):
        if event.endswith(f" = {status}") or event == spoken(status):
            return cause
    return 0


def _ratio(row: Saved) -> Saved:
    return {name: row[name] for name in ("ratio", "lower", "upper")}


def subgroups(saved: Saved) -> Saved:
    """Upgrade ``subgroups.json``, which had the columns at its top level."""
    return {"by_column": saved}


def status(saved: Saved) -> Saved:
    """Upgrade ``status.json``, which had a failure as plain text."""
    if "error" in saved:
        return {"failure": {"code": "failure:refused", "fact": saved["error"]}}
    if "interrupted" in saved:
        return {"failure": {"code": "failure:interrupted", "fact": saved["interrupted"]}}
    return saved


def is_machine_fault(replicate: Saved) -> bool:
    """Return whether a simulation's record is of a fault of the machine, as format 2 saved."""
    return str(replicate.get("error", "")).startswith(_MACHINE_FAULTS)
