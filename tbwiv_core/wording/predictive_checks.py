"""What the posterior predictive checks of the marker show."""

import pandas as pd

from tbwiv_core.common.text import listed
from tbwiv_core.fits.predictive_checks import CHECKED_CENTILES, LEAST_SUBJECTS, MarkerCheck

METHOD = (
    "Wobble is a subject's mean absolute change between successive readings. Each replicate has "
    "the fitted trajectories with new noise. The readings were used to fit those, so passing is "
    "weak evidence."
)
_CHECKS = {
    name: f"Wobble of {name} subjects ({centile}th centile)"
    for name, centile in CHECKED_CENTILES.items()
} | {"runs": "Correlation of successive residuals"}


def marker_finding(check: MarkerCheck | None) -> str:
    """Say whether the model reproduces the readings' wobble, and if not, what to try."""
    if check is None:
        return f"Checking the wobble needs {LEAST_SUBJECTS} subjects with two readings or more."
    sides = check.checks["side"]
    if not sides.any():
        return "The model reproduces the wobble of these readings."
    gaps = []
    for side, word in ((-1, "less"), (1, "more")):
        names = [name for name in CHECKED_CENTILES if sides[name] == side]
        if names:
            gaps.append(f"{listed(names)} subjects wobble {word} than it predicts")
    opening = "The model does not fully reproduce the wobble"
    if gaps:
        opening += f": {'; '.join(gaps)}"
    return " ".join([f"{opening}.", *_advice(check)])


def _advice(check: MarkerCheck) -> list[str]:
    """Return what the failed checks suggest is wrong with the model."""
    sides = check.checks["side"]
    advice = []
    if sides["runs"] > 0:
        advice.append(
            "Readings stay on one side of their trajectory for several visits, so it misses real "
            "bends. Try a more flexible approach."
        )
    if sides["runs"] < 0:
        advice.append("Readings change sides of their trajectory more often than noise would.")
    if (sides["steady"] < 0 or sides["unsteady"] > 0) and not check.has_own_noise:
        advice.append(
            "Subjects may differ in their scatter. Try adjusting for it, or taking the log."
        )
    return advice


def marker_table(check: MarkerCheck) -> pd.DataFrame:
    """Return each check's observed value beside the replicates' range, rounded for print."""

    def written(name: object, value: float) -> str:
        return f"{value:z.2f}" if name == "runs" else f"{value:#.3g}".rstrip(".")

    return pd.DataFrame(
        {
            "Check": _CHECKS[str(name)],
            "Observed": written(name, row["observed"]),
            "95% of replicates": " to ".join(written(name, row[end]) for end in ("lower", "upper")),
            "Reproduced": "No" if row["side"] else "Yes",
        }
        for name, row in check.checks.iterrows()
    )
