"""What a comparison of fits shows, in plain sentences. Each follows the one rule of ``Gain``."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from tbwiv_core.common.text import agreeing, counted, listed
from tbwiv_core.fits.entries import (
    LEAST_GAP,
    Ending,
    Entry,
    Gain,
    by_looic,
    close_to_lowest,
    curvature_gains,
    fits_of,
    gains,
    least_z,
)
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.model.noise.kinds import Noise

LOOIC_LIMITS = (
    "LOOIC, the leave-one-out information criterion, scores how well a model explains each "
    "subject's outcome given that subject's whole "
    "marker history, so it is not a forecast. Lower is better, and only differences matter. It "
    "does not show that variability causes the event, nor that the size of an association is right."
)
_MOST_NAMED = 2


def conclusion(entries: Sequence[Entry]) -> tuple[str, str]:
    """Return a headline, and the sentences behind it.

    They say whether curvature improves the fit, which models cannot be told apart, and where the
    location-scale model stands.
    """
    candidates = [
        *_curvature_sentences(entries),
        _lowest_sentence(entries),
        _location_scale_sentence(entries),
    ]
    sentences = [sentence for sentence in candidates if sentence]
    if not sentences:
        return _no_ranking_sentence(entries), ""
    return sentences[0], " ".join(sentences[1:])


def clear_difference_rule(entries: Sequence[Entry]) -> str:
    """State when a difference counts as clear."""
    text = (
        f"A difference in LOOIC is clear if it is over {LEAST_GAP:g} and over "
        f"{least_z(entries):.2f} standard errors"
    )
    tries = sum(entry.spec.has_curvature for entry in entries)
    if tries > 1:
        return f"{text}, which allows for trying {tries} models with curvature."
    return f"{text}."


def pair_sentence(pair: Gain) -> str:
    """Say how one fit differs from another, with the z that the paper gives."""
    z = f", z = {abs(pair.gain) / pair.se:.2f}" if pair.se else ""
    is_clear = pair.is_clear or pair.is_clear_loss
    return (
        f"The first is {'lower' if pair.gain > 0 else 'higher'} by {abs(pair.gain):.1f} "
        f"(SE {pair.se:.1f}{z}), which is {'a' if is_clear else 'no'} clear difference."
    )


def gains_numbers(entries: Sequence[Entry]) -> pd.DataFrame:
    """Return the gain in LOOIC of each ranked fit whose twin without variability is ranked too."""
    labels = distinct_labels(fits_of(entries))
    rows = [(labels[gain.fit.id], gain.gain, gain.se, _judgement(gain)) for gain in gains(entries)]
    return pd.DataFrame(rows, columns=["Model", "Gain in LOOIC", "SE", "By the rule"])


def gains_table(entries: Sequence[Entry]) -> pd.DataFrame:
    """Return ``gains_numbers``, rounded for print."""
    return gains_numbers(entries).map(lambda cell: cell if type(cell) is str else f"{cell:z.1f}")


def _judgement(gain: Gain) -> str:
    if gain.is_clear:
        return "a clear gain"
    return "a clear loss" if gain.is_clear_loss else "no clear difference"


def _curvature_sentences(entries: Sequence[Entry]) -> list[str]:
    """Say whether curvature improves the fit, with the headline first. A sentence may be empty."""
    with_curvature = [entry for entry in entries if entry.spec.has_curvature]
    if not with_curvature:
        return []
    compared = curvature_gains(entries)
    compared_ids = {gain.fit.id for gain in compared}
    left_out = _left_out_sentence(
        [entry for entry in with_curvature if entry.id not in compared_ids]
    )
    if not compared:
        if all(entry.ending == Ending.NOT_IDENTIFIED for entry in with_curvature):
            return ["These readings cannot show whether curvature improves the fit.", left_out]
        return ["There is no conclusion on curvature yet.", left_out]

    models = f"the {counted(len(compared), 'model')} compared"
    clear = [gain for gain in compared if gain.is_clear]
    if clear:
        largest = clear[0]
        labels = distinct_labels(fits_of(entries))
        return [
            f"Curvature improves the fit in {len(clear)} of {models}.",
            f"The largest clear gain is {largest.gain:.1f} (SE {largest.se:.1f}), "
            f"under {labels[largest.fit.id]}.",
            left_out,
            "A better fit does not rule out curvature's rivals, which the verdict tries.",
        ]
    all_have_ended = all(entry.ending != Ending.UNFINISHED for entry in entries)
    where = agreeing(len(compared), models, f"any of {models}")
    opening = "Curvature" if all_have_ended else "So far, curvature"
    return [
        f"{opening} does not clearly improve the fit in {where}.",
        "The lack of a clear gain does not show that it has no effect.",
        left_out,
    ]


def _left_out_sentence(entries: Sequence[Entry]) -> str:
    """Say why these models with curvature have no gain, with a count for each reason."""
    if not entries:
        return ""
    states = {
        Ending.NOT_IDENTIFIED: "not identified",
        Ending.UNFINISHED: "unfinished",
        Ending.RANKED: "without a finished twin that has no variability",
    }
    counts = Counter(entry.ending for entry in entries)
    parts = [
        f"{counts[ending]} {agreeing(counts[ending], 'is', 'are')} {state}"
        for ending, state in states.items()
        if counts[ending]
    ]
    return f"Of those with curvature, {listed(parts)}."


def _lowest_sentence(entries: Sequence[Entry]) -> str:
    """Say which fit has the lowest LOOIC and which are close to it, if two or more are ranked."""
    fits = by_looic(entries)
    if len(fits) < 2:
        return ""
    labels = distinct_labels(fits_of(entries))
    close = close_to_lowest(entries)
    others = fits[1:]
    lowest = f"{labels[fits[0].id]} has the lowest LOOIC"
    if not close:
        return f"{lowest}, clearly below the {agreeing(len(others), 'other', 'rest')}."
    if len(close) == len(others):
        which = agreeing(len(others), "the other", "any of the others")
    elif len(close) <= _MOST_NAMED:
        which = ", or from ".join(labels[fit.id] for fit in close)
    else:
        which = f"{len(close)} of the {len(others)} others"
    return f"{lowest}, but cannot be told apart from {which}."


def _location_scale_sentence(entries: Sequence[Entry]) -> str:
    """Compare the location-scale model with the best that has curvature, if both are ranked."""
    fits = by_looic(entries)
    location_scale = [
        fit
        for fit in fits
        if fit.spec.noise_model == Noise.LOCATION_SCALE and fit.spec.has_variability
    ]
    with_curvature = [fit for fit in fits if fit.spec.has_curvature]
    if not (location_scale and with_curvature):
        return ""
    pair = Gain.of(location_scale[0], with_curvature[0], entries)
    comparison = "cannot be told apart from"
    if pair.is_clear or pair.is_clear_loss:
        comparison = f"fits clearly {'better' if pair.is_clear else 'worse'} than"
    return (
        f"The location-scale model, of scatter about straight lines, {comparison} the best with "
        f"curvature ({abs(pair.gain):.1f} {'lower' if pair.gain > 0 else 'higher'}, "
        f"SE {pair.se:.1f})."
    )


def _no_ranking_sentence(entries: Sequence[Entry]) -> str:
    passed = "only one of these fits has" if by_looic(entries) else "no fit has"
    return f"There is no ranking yet: {passed} passed its checks."
