"""What ``tbwiv verdict --json`` prints. Scripts rely on these keys, whatever is saved on disk."""

from collections.abc import Mapping
from typing import Any

from tbwiv_core.cli.data_options import with_flags
from tbwiv_core.verdicts.details.detail import ByKind, Detail
from tbwiv_core.verdicts.verdict import Check, Verdict

Json = dict[str, Any]

# Each key is also the name of the attribute that it is read from.
_VERDICT_KEYS = (
    *("finding", "marker", "wiv", "window", "seed", "outliers", "seconds", "version"),
    *("log_shift", "rule", "adjusted_for"),
)
_ANSWER_KEYS = (
    *("verdict", "ratio", "lower", "upper", "sd"),
    *("reliability", "detectable", "headline", "reason"),
)
_RATIO_KEYS = "ratio", "lower", "upper"
_PLACEBO_KEYS = "runs", "estimated", "clear", "robust"
_DETAIL_KEYS = "why", "p", "landmark", "examples", "is_extrapolated"


def verdict_json(verdict: Verdict, id: str, by: str | None) -> Json:
    """Return a verdict as its JSON object. ``by`` is the column whose subgroups were asked for."""
    details = verdict.details
    summary = {
        "id": id,
        **_attributes(verdict, _VERDICT_KEYS),
        **_by_kind(verdict.answers, _ANSWER_KEYS),
        "checks": list(map(_check, verdict.steps)),
        "simple": verdict.simple.to_dict("records"),
        "past": _by_kind(verdict.past, _RATIO_KEYS),
        "unadjusted": _by_kind(verdict.unadjusted, _RATIO_KEYS),
        "competing": {
            status: _by_kind(answers, _ANSWER_KEYS) for status, answers in verdict.competing.items()
        },
        "notices": with_flags([*verdict.cohort.notices, *verdict.all_remarks]),
        "details": {name: _details(by_kind, _DETAIL_KEYS) for name, by_kind in details.items()},
        "quartiles": {kind: _rows(detail) for kind, detail in details["quartiles"].items()},
        "spline": {kind: _rows(detail) for kind, detail in details["spline"].items()},
        "risks": _details(details["risks"], ("landmark", "why", "is_extrapolated")),
    }
    if verdict.placebo:
        summary["placebo"] = _by_kind(verdict.placebo, _PLACEBO_KEYS)
    if by:
        summary["subgroups"] = _details(verdict.subgroups[by], ("p", "why"))
    return summary


def _check(check: Check) -> Json:
    """Return one of the verdict's steps as a row, with ``why`` only if it has no estimate."""
    row = {"kind": check.kind, "name": check.name, **_attributes(check.ratio, _RATIO_KEYS)}
    row["holds"] = check.holds
    if check.why:
        row["why"] = check.why
    return row


def _details(by_kind: ByKind, names: tuple[str, ...]) -> Json:
    """Return, for each kind of variability, a detail's rows and these of its attributes."""
    return {
        kind: {"rows": _rows(detail), **_attributes(detail, names)}
        for kind, detail in by_kind.items()
    }


def _rows(detail: Detail) -> list[Any]:
    return detail.rows.to_dict("records")


def _by_kind(values: Mapping[str, object], names: tuple[str, ...]) -> Json:
    """Return, for each kind of variability, these attributes of its value."""
    return {kind: _attributes(value, names) for kind, value in values.items()}


def _attributes(value: object, names: tuple[str, ...]) -> Json:
    return {name: getattr(value, name) for name in names}
