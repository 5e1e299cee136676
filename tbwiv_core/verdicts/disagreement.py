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
_SIDES_IN_WORDS = {
    1: "a higher risk",
    0: "no clear association",
    -1: "a lower risk",
}


def _sides(fit: Fit) -> dict[str, int]:
    """Return the interval's side of 1 for each kind of variability, if the fit can be trusted."""
    if fit.is_doubtful or fit.outdated:
        return {}
    return {
        _KINDS[term.feature]: Ratio(*fit.hazard_ratios.loc[f"alpha_{name}"].astype(float)).side
        for name, term in fit.model.terms.items()
        if term.feature in _KINDS and fit.is_estimated(f"alpha_{name}")
    }


def disagreements(fit: Fit, fits: Sequence[Fit], verdicts: Sequence[Verdict]) -> list[str]:
    """Return a sentence for each way in which a verdict or another fit contradicts this fit.

    ``fits`` and ``verdicts`` are all those of the fit's data set, with the newest last.
    """
    labels = distinct_labels(fits)
    sentences = []
    for kind, side in _sides(fit).items():
        verdict = _verdict_on(fit, kind, verdicts)
        if verdict and verdict.answers[kind].side != side:
            answer = verdict.answers[kind]
            sentences.append(
                f"The verdict on {kind} is '{answer.verdict}', and it outweighs this one model."
            )
        comparable = [
            other
            for other in unsuperseded(fits)
            if kind == Kind.SCATTER or other.spec.wiv_label == fit.spec.wiv_label
        ]
        for other_side, shows in _SIDES_IN_WORDS.items():
            names = [
                labels[other.id] for other in comparable if _sides(other).get(kind) == other_side
            ]
            if names and other_side != side:
                under = a_few((f"'{name}'" for name in names), 3)
                who = agreeing(len(names), "Another fit disagrees", "Other fits disagree")
                sentences.append(f"{who} about {kind}. There is {shows} under {under}.")
    return sentences


def _verdict_on(fit: Fit, kind: str, verdicts: Sequence[Verdict]) -> Verdict | None:
    """Return the newest verdict that asks the fit's own question by both methods, if any does."""
    spec = fit.spec
    for verdict in reversed(verdicts):
        if not verdict.has_two_methods or verdict.adjusted_for:
            continue
        is_alike = (verdict.wiv, verdict.window) == (spec.wiv, spec.window)
        if kind == Kind.SCATTER or (is_alike and spec.lag is None and spec.wiv_start is None):
            return verdict
    return None


def lacks_verdict(fit: Fit, verdicts: Sequence[Verdict]) -> bool:
    """Return whether the fit shows an association that no verdict has tried."""
    return any(side and not _verdict_on(fit, kind, verdicts) for kind, side in _sides(fit).items())


def other_scale(fit: Fit, verdicts: Sequence[Verdict]) -> Notice | None:
    """Return a caveat, if the verdict took the marker's log and this fit did not."""
    logged = [verdict for verdict in verdicts if verdict.log_shift is not None]
    if not logged:
        return None
    return Notice(
        Caution.OTHER_SCALE,
        f"The verdict is for {logged[-1].marker}, because the marker is skewed. This fit is of "
        f"{fit.cohort.labels.marker} itself, whose variability can stand in for its level.",
        "Take the log when the data are read, to fit the same scale.",
    )
