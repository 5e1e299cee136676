"""What a comparison of fits shows, in plain sentences."""

from collections.abc import Sequence
from statistics import NormalDist

from tbwiv_core.common.text import agreeing, counted
from tbwiv_core.fits.comparison import difference, distinct_labels, ranked, without_variability
from tbwiv_core.fits.fit import Fit
from tbwiv_core.wording.findings import variability_name

CLEAR_Z = 2.0
_LEAST_GAP = 8.0  # 4 in elpd: below it a standard error is not to be trusted
_MANY_MODELS = 5
LOOIC_LIMITS = (
    "LOOIC, the leave-one-out information criterion, scores how well a model explains each "
    "subject's outcome given that subject's whole "
    "marker history, so it is not a forecast. Lower is better, and only differences matter. It "
    "does not show that variability causes the event, nor that the size of an association is right."
)


def comparison_finding(fits: Sequence[Fit]) -> tuple[str, list[str]]:
    """A headline, and a sentence for each fit that has a twin without variability."""
    labels, sound = distinct_labels(fits), ranked(fits)
    if len(sound) < 2:
        passed = "only one of these fits has passed its" if sound else "no fit has passed its"
        return f"There is no ranking yet: {passed} checks.", []
    best, *others = sorted(sound, key=lambda fit: fit.loo.looic)
    verdict = f"clearly lower than the {agreeing(len(others), 'other', 'rest')}"
    if close := [fit for fit in others if not _is_clear(*difference(fit, best))]:
        which = agreeing(len(others), "the other", "the others")
        which = which if len(close) == len(others) else f"{len(close)} of the {len(others)} others"
        verdict = f"but {which} cannot be told apart from it"
    elif chance_warning(sound):
        verdict = "though among so many that may be chance"
    headline = f"{labels[best.id]} has the lowest LOOIC, {verdict}."
    if left := len(fits) - len(sound):
        headline += f" {counted(left, 'doubtful fit')} {agreeing(left, 'is', 'are')} not ranked."
    return headline, [
        f"{labels[fit.id]}: {_gain(fit, twin)}"
        for fit in sound
        if (twin := without_variability(fit, sound))
    ]


def chance_warning(fits: Sequence[Fit]) -> str | None:
    """Of many models, one is lowest by luck. It must beat the middle one by Bonferroni's margin."""
    if len(fits := sorted(ranked(fits), key=lambda fit: fit.loo.looic)) < _MANY_MODELS:
        return None
    gap, error = difference(fits[len(fits) // 2], fits[0])
    if gap > max(NormalDist().inv_cdf(1 - 0.025 / (len(fits) - 1)) * error, _LEAST_GAP):
        return None
    return (
        f"Among {len(fits)} models, one will be lowest by chance, and this one's lead over the "
        "middle model is within what chance gives. Picking it, or any model by its result, would "
        "overstate the association."
    )


def _is_clear(gap: float, error: float) -> bool:
    return abs(gap) > max(CLEAR_Z * error, _LEAST_GAP)


def _gain(fit: Fit, twin: Fit) -> str:
    gap, error = difference(fit, twin)
    verdict = "no clear difference"
    if _is_clear(gap, error):
        verdict = "a clear gain" if gap < 0 else "a clear loss"
    what, change = variability_name(fit), "lowers" if gap < 0 else "raises"
    return f"adding {what} {change} the LOOIC by {abs(gap):.1f} (SE {error:.1f}), {verdict}."
