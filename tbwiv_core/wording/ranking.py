"""What a comparison of fits shows, in plain sentences."""

from collections.abc import Sequence

from tbwiv_core.common.text import agreeing, counted
from tbwiv_core.fits.assessment import main_term, name_of_term
from tbwiv_core.fits.comparison import distinct_labels, ranked
from tbwiv_core.fits.entries import (
    Entry,
    Gain,
    can_be_told_apart,
    gains,
    lead_is_within_chance,
)
from tbwiv_core.fits.fit import Fit

LOOIC_LIMITS = (
    "LOOIC, the leave-one-out information criterion, scores how well a model explains each "
    "subject's outcome given that subject's whole "
    "marker history, so it is not a forecast. Lower is better, and only differences matter. It "
    "does not show that variability causes the event, nor that the size of an association is right."
)


def comparison_finding(fits: Sequence[Fit], entries: Sequence[Entry] = ()) -> tuple[str, list[str]]:
    """A headline, and a sentence for each fit that has a twin without variability.

    If other models were asked for too, ``entries`` has them all.
    """
    labels, sound = distinct_labels(fits), ranked(fits)
    if len(sound) < 2:
        passed = "only one of these fits has passed its" if sound else "no fit has passed its"
        return f"There is no ranking yet: {passed} checks.", []
    best, *others = sorted(sound, key=lambda fit: fit.loo.looic)
    verdict = f"clearly lower than the {agreeing(len(others), 'other', 'rest')}"
    if close := [fit for fit in others if not can_be_told_apart(fit, best)]:
        which = agreeing(len(others), "the other", "the others")
        which = which if len(close) == len(others) else f"{len(close)} of the {len(others)} others"
        verdict = f"but {which} cannot be told apart from it"
    elif lead_is_within_chance(sound):
        verdict = "though among so many that may be chance"
    headline = f"{labels[best.id]} has the lowest LOOIC, {verdict}."
    if left := len(fits) - len(sound):
        noun = "fit" if any(fit.unidentified for fit in fits) else "doubtful fit"
        headline += f" {counted(left, noun)} {agreeing(left, 'is', 'are')} not ranked."
    return headline, [
        f"{labels[gain.fit.id]}: {_gain(gain)}"
        for gain in gains(entries or list(map(Entry.of, fits)))
    ]


def _gain(gain: Gain) -> str:
    verdict = "no clear difference"
    if gain.is_clear:
        verdict = "a clear gain"
    elif gain.is_clear_loss:
        verdict = "a clear loss"
    change = f"{'lowers' if gain.gain > 0 else 'raises'} the LOOIC by {abs(gain.gain):.1f}"
    added = name_of_term(gain.fit, main_term(gain.fit))
    return f"adding {added} {change} (SE {gain.se:.1f}), {verdict}."
