"""What ``tbwiv verdict --json`` prints. Scripts rely on these keys, whatever is saved on disk."""

from collections.abc import Mapping
from typing import Any

from tbwiv_core.cli.data_options import with_flags
from tbwiv_core.verdicts.details.detail import ByKind, Detail
from tbwiv_core.verdicts.verdict import Check, Verdict

Json = dict[str, Any]

_OF_VERDICT = (
    *("finding", "marker", "wiv", "window", "seed", "outliers", "seconds", "version"),
    *("log_shift", "rule", "adjusted_for"),
)
_OF_ANSWER = (
    *("verdict", "ratio", "lower", "upper", "sd"),
    *("reliability", "detectable", "headline", "reason"),
)
_OF_RATIO = "ratio", "lower", "upper"
_OF_PLACEBO = "runs", "estimated", "clear", "robust"
_OF_DETAIL = "why", "p", "landmark", "examples", "is_extrapolated"


def verdict_json(verdict: Verdict, id: str, by: str | None) -> Json:
    """``by`` is the column whose subgroups were asked for."""
    details = verdict.details
    summary = {
        "id": id,
        **_picked(verdict, _OF_VERDICT),
        **_by_kind(verdict.answers, _OF_ANSWER),
        "checks": list(map(_check, verdict.steps)),
        "simple": verdict.simple.to_dict("records"),
        "past": _by_kind(verdict.past, _OF_RATIO),
        "unadjusted": _by_kind(verdict.unadjusted, _OF_RATIO),
        "competing": {
            status: _by_kind(answers, _OF_ANSWER) for status, answers in verdict.competing.items()
        },
        "notices": with_flags([*verdict.cohort.notices, *verdict.all_remarks]),
        "details": {name: _details(by_kind, _OF_DETAIL) for name, by_kind in details.items()},
        "quartiles": {kind: _rows(detail) for kind, detail in details["quartiles"].items()},
        "spline": {kind: _rows(detail) for kind, detail in details["spline"].items()},
        "risks": _details(details["risks"], ("landmark", "why", "is_extrapolated")),
    }
    if verdict.placebo:
        summary["placebo"] = _by_kind(verdict.placebo, _OF_PLACEBO)
    if by:
        summary["subgroups"] = _details(verdict.subgroups[by], ("p", "why"))
    return summary


def _check(check: Check) -> Json:
    row = {"kind": check.kind, "name": check.name, **_picked(check.ratio, _OF_RATIO)}
    row["holds"] = check.holds
    if check.why:
        row["why"] = check.why
    return row


def _details(by_kind: ByKind, names: tuple[str, ...]) -> Json:
    return {
        kind: {"rows": _rows(detail), **_picked(detail, names)} for kind, detail in by_kind.items()
    }


def _rows(detail: Detail) -> list[Any]:
    return detail.rows.to_dict("records")


def _by_kind(values: Mapping[str, object], names: tuple[str, ...]) -> Json:
    return {kind: _picked(value, names) for kind, value in values.items()}


def _picked(value: object, names: tuple[str, ...]) -> Json:
    return {name: getattr(value, name) for name in names}
