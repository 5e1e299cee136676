"""How each model of a comparison ended, and what they show together, in plain sentences."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from tbwiv_core.cautions.of_fits import convergence_warning, revision_warning, why_unidentified
from tbwiv_core.common.text import agreeing, capitalised, counted, listed
from tbwiv_core.fits.comparison import distinct_labels, model_grid_of, ranked, variants_of
from tbwiv_core.fits.entries import LEAST_GAP, Ending, Entry, Gain, curvature_gains, fits_of

_MOST_NAMED = 4
_ONLY_A_FIT = "Check it with the verdict before you report it."


def why(entry: Entry) -> str:
    """Return the one sentence that goes with this model's state."""
    if not (fit := entry.fit):
        return entry.stop
    if fit.unidentified:
        return why_unidentified(fit.unidentified, fit)
    if warning := convergence_warning(fit):
        return str(warning)
    if fit.checks:
        return "The instant answer passed its checks."
    return "Sampling converged."


def looic_cells(entries: Sequence[Entry]) -> pd.DataFrame:
    """Lay the models out as the paper's Table 5, with a LOOIC if ranked, and else the state."""
    variants = variants_of(fits_of(entries))
    looics = {fit.id: fit.loo.looic for fit in ranked(fits_of(entries))}

    def cell(entry: Entry) -> str:
        if entry.id not in looics:
            return "running…" if entry.is_pending else entry.ending.value
        is_lowest = len(looics) > 1 and looics[entry.id] == min(looics.values())
        return f"{looics[entry.id]:.1f}{' (lowest)' if is_lowest else ''}"

    grid = model_grid_of(
        [(entry.spec, variants.get(entry.id, ""), cell(entry)) for entry in entries]
    )
    return grid.fillna("").rename(index=capitalised).rename_axis("Variability").reset_index()


def reasons(entries: Sequence[Entry]) -> list[tuple[str, str]]:
    """Return each sentence on models that ended unranked or are outdated, after their names."""
    labels = distinct_labels(fits_of(entries), marked=False)
    models_by_reason: dict[str, list[str]] = {}
    for entry in entries:
        sentences = []
        if entry.fit and (warning := revision_warning(entry.fit)):
            sentences.append(str(warning))
        if entry.ending != Ending.RANKED and not entry.is_pending:
            sentences.append(why(entry))
        for sentence in sentences:
            models_by_reason.setdefault(sentence, []).append(labels.get(entry.id, entry.spec.label))
    return [
        ("; ".join(models) if len(models) <= _MOST_NAMED else counted(len(models), "model"), reason)
        for reason, models in models_by_reason.items()
    ]


def conclusion(entries: Sequence[Entry]) -> str:
    """Say whether curvature improves the fit. It is empty if no model has curvature."""
    with_curvature = [entry for entry in entries if entry.spec.has_curvature]
    if not with_curvature:
        return ""
    compared = curvature_gains(entries)
    compared_ids = {gain.fit.id for gain in compared}
    left_out = _left_out([entry for entry in with_curvature if entry.id not in compared_ids])
    if not compared:
        if all(entry.ending == Ending.NOT_IDENTIFIED for entry in with_curvature):
            return "These readings cannot show whether curvature improves the fit. " + left_out
        return "There is no conclusion on curvature yet. " + left_out

    labels = distinct_labels(fits_of(entries))
    among = f"of the {counted(len(compared), 'model')} compared"
    if clear := [gain for gain in compared if gain.is_clear]:
        sentences = [
            f"Curvature improves the fit in {len(clear)} {among}.",
            f"The largest clear gain in LOOIC is {_size(clear[0])}, "
            f"under {labels[clear[0].fit.id]}.",
            left_out,
            _ONLY_A_FIT,
        ]
    else:
        is_whole = all(entry.ending != Ending.UNFINISHED for entry in entries)
        opening = "Curvature" if is_whole else "So far, curvature"
        sentences = [
            f"{opening} clearly improves the fit in none {among}.",
            left_out,
            "That does not show that it has no effect.",
        ]
    return " ".join(filter(None, sentences))


def rule_of_gains(entries: Sequence[Entry]) -> str:
    """State when a gain counts as clear. It is empty if there is none to judge."""
    if not (compared := curvature_gains(entries)):
        return ""
    return (
        "A gain is the fall in LOOIC from the same approach without variability. It is clear if it "
        f"is over {LEAST_GAP:g} and over {compared[0].least_z:.1f} standard errors, which allows "
        "for the number of models tried."
    )


def _size(gain: Gain) -> str:
    return f"{gain.gain:.1f} (SE {gain.se:.1f})"


def _left_out(entries: Sequence[Entry]) -> str:
    """Count the models with curvature that have no gain, by the reason."""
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
