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
    if check is None:
        return f"Checking the wobble needs {LEAST_SUBJECTS} subjects with two readings or more."
    sides = check.checks["side"]
    if not sides.any():
        return "The model reproduces the wobble of these readings."
    gaps = [
        f"{listed(names)} subjects wobble {word} than it predicts"
        for side, word in ((-1, "less"), (1, "more"))
        if (names := [name for name in CHECKED_CENTILES if sides[name] == side])
    ]
    advice = {
        "Readings stay on one side of their trajectory for several visits, so it misses real "
        "bends. Try a more flexible approach.": sides["runs"] > 0,
        "Readings change sides of their trajectory more often than noise would.": sides["runs"] < 0,
        "Subjects may differ in their scatter. Try adjusting for it, or taking the log.": (
            (sides["steady"] < 0 or sides["unsteady"] > 0) and not check.has_own_noise
        ),
    }
    opening = f"The model does not fully reproduce the wobble{': ' * bool(gaps)}{'; '.join(gaps)}."
    return " ".join([opening, *(text for text, applies in advice.items() if applies)])


def marker_table(check: MarkerCheck) -> pd.DataFrame:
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
