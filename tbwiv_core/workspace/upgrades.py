"""What a file of formats 1 to 4 would hold in format 5. Each function is for one kind of file.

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
    notices = []
    for notice, is_doubt in zip_longest(saved["notices"], saved.get("doubts", [])):
        severity = "doubt" if is_doubt else "note"
        if notice["subjects"] or notice["visits"]:
            severity = "exclusion"
        notices.append(notice | _notice(notice["reason"], severity))
    files = saved.get("files") or [table["name"] for table in saved["sources"]]
    return saved | {"notices": notices, "files": files}


def _notice(text: str, severity: str) -> Saved:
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
    """Add the arrays that later formats have. A file of today's passes unchanged."""
    count = len(saved["mean"])
    return {"noise_spread": np.zeros((count, 0)), "competing": np.zeros((count, 0, 0))} | saved


def loo(saved: Saved) -> Saved:
    """Turn the file's scalars back from arrays, where it has them."""
    threshold = {"high_k": float(saved["high_k"])} if "high_k" in saved else {}
    return saved | threshold | {"integrated": bool(saved.get("integrated"))}


def verdict_request(saved: Saved) -> Saved:
    return saved | {"rule": saved["plan"]}


def simulation_request(saved: Saved) -> Saved:
    return saved | {"plan": {"revision": FIRST_REVISION} | saved["plan"]}


def verdict(saved: Saved) -> Saved:
    """Those of the first rule have no number, and none of the later parts."""
    return saved | {
        "rule": saved.get("rule", 1),
        "drafts": {kind: saved[kind] for kind in _KINDS},
        "competing_drafts": saved.get("competing", {}),
        "steps": [_check(row, list(saved.get("competing", {}))) for row in saved["checks"]],
        "simple_ratios": {row["measure"]: _ratio(row) for row in saved["simple"]},
        "remarks": [_notice(text, "caution") for text in saved["notices"]],
    }


def _check(row: Saved, statuses: list[str]) -> Saved:
    """A name is the kind, the step, and then any competing event in brackets."""
    title, _, event = row["name"].partition(" ")[2].partition(" (")
    step = _STEPS.get(title, "")
    return row | {"step": step, "cause": _cause(event[:-1], statuses), "ratio": _ratio(row)}


def _cause(event: str, statuses: list[str]) -> int:
    """A competing event was named as ``column = status``, or by the words of its date's column."""
    for cause, status in enumerate(statuses, 1):
        if event.endswith(f" = {status}") or event == spoken(status):
            return cause
    return 0


def _ratio(row: Saved) -> Saved:
    return {name: row[name] for name in ("ratio", "lower", "upper")}


def subgroups(saved: Saved) -> Saved:
    return {"by_column": saved}


def status(saved: Saved) -> Saved:
    if "error" in saved:
        return {"failure": {"code": "failure:refused", "fact": saved["error"]}}
    if "interrupted" in saved:
        return {"failure": {"code": "failure:interrupted", "fact": saved["interrupted"]}}
    return saved


def is_machine_fault(replicate: Saved) -> bool:
    """Whether a simulation's record is of a fault of the machine, which format 2 saved."""
    return str(replicate.get("error", "")).startswith(_MACHINE_FAULTS)
