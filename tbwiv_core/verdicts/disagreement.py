"""Where one fit's finding is not that of the verdict, or of other fits of the same data."""

from collections.abc import Sequence

from tbwiv_core.common.codes import Caution
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few, agreeing
from tbwiv_core.fits.comparison import unsuperseded
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.model.kinds import Kind
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.verdict import Verdict

_KINDS: dict[Feature, str] = {Feature.ROOT: Kind.CURVATURE, Feature.NOISE: Kind.SCATTER}
_SHOWS = {
    1: "a higher risk",
    0: "no clear association",
    -1: "a lower risk",
}


def sides(fit: Fit) -> dict[str, int]:
    """For each kind of variability in a fit that can be trusted, its interval's side of 1."""
    if fit.is_doubtful or fit.outdated:
        return {}
    return {
        _KINDS[term.feature]: Ratio(*fit.hazard_ratios.loc[f"alpha_{name}"].astype(float)).side
        for name, term in fit.model.terms.items()
        if term.feature in _KINDS and fit.is_estimated(f"alpha_{name}")
    }


def disagreements(fit: Fit, fits: Sequence[Fit], verdicts: Sequence[Verdict]) -> list[str]:
    """``fits`` and ``verdicts`` are all those of its data set, the newest last."""
    labels, found = distinct_labels(fits), []
    for kind, side in sides(fit).items():
        if (verdict := verdict_on(fit, kind, verdicts)) and verdict.answers[kind].side != side:
            answer = verdict.answers[kind]
            found.append(
                f"The verdict on {kind} is '{answer.verdict}', and it outweighs this one model."
            )
        rivals = [
            other
            for other in unsuperseded(fits)
            if kind == Kind.SCATTER or other.spec.wiv_label == fit.spec.wiv_label
        ]
        for its_side, shows in _SHOWS.items():
            names = [labels[other.id] for other in rivals if sides(other).get(kind) == its_side]
            if names and its_side != side:
                under = a_few((f"'{name}'" for name in names), 3)
                who = agreeing(len(names), "Another fit disagrees", "Other fits disagree")
                found.append(f"{who} about {kind}. There is {shows} under {under}.")
    return found


def verdict_on(fit: Fit, kind: str, verdicts: Sequence[Verdict]) -> Verdict | None:
    """The newest that asks the fit's own question, by both methods."""
    spec = fit.spec
    for verdict in (
        each for each in reversed(verdicts) if each.has_two_methods and not each.adjusted_for
    ):
        is_alike = (verdict.wiv, verdict.window) == (spec.wiv, spec.window)
        if kind == Kind.SCATTER or (is_alike and spec.lag is None and spec.wiv_start is None):
            return verdict
    return None


def lacks_verdict(fit: Fit, verdicts: Sequence[Verdict]) -> bool:
    """Whether it shows an association that no verdict has tried."""
    return any(side and not verdict_on(fit, kind, verdicts) for kind, side in sides(fit).items())


def other_scale(fit: Fit, verdicts: Sequence[Verdict]) -> Notice | None:
    """Return a caveat, if the verdict took the marker's log and this fit did not."""
    if not (logged := [each for each in verdicts if each.log_shift is not None]):
        return None
    return Notice(
        Caution.OTHER_SCALE,
        f"The verdict is for {logged[-1].marker}, because the marker is skewed. This fit is of "
        f"{fit.cohort.labels.marker} itself, whose variability can stand in for its level.",
        "Take the log when the data are read, to fit the same scale.",
    )
