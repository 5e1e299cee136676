"""How each model of a comparison ended, in the LOOIC table and in plain sentences."""

from collections.abc import Sequence

import pandas as pd

from tbwiv_core.cautions.of_fits import convergence_warning, revision_warning, why_unidentified
from tbwiv_core.common.text import capitalised, counted
from tbwiv_core.fits.comparison import definitions_by_approaches, ranked
from tbwiv_core.fits.entries import (
    Ending,
    Entry,
    by_looic,
    close_to_lowest,
    fits_of,
)
from tbwiv_core.fits.names import distinct_labels, distinguishing_suffixes

_MOST_NAMED = 3
_CLOSE = "≈"
CLOSE_NOTE = f"Those marked {_CLOSE} cannot be told apart from the lowest."


def ending_reason(entry: Entry) -> str:
    """Return the sentence that says why this model is ranked, not identified or unfinished."""
    fit = entry.fit
    if not fit:
        return entry.stop
    if fit.unidentified:
        return why_unidentified(fit.unidentified, fit)
    if warning := convergence_warning(fit):
        return str(warning)
    if fit.checks:
        return "The instant answer passed its checks."
    return "Sampling converged."


def looic_cells(entries: Sequence[Entry], *, as_numbers: bool = False) -> pd.DataFrame:
    """Return the models as in the paper's Table 5, each with its LOOIC if ranked, or its state.

    A LOOIC is rounded, and marked if it is the lowest or close to it, unless ``as_numbers``.
    """
    suffixes = distinguishing_suffixes(fits_of(entries))
    looics = {fit.id: fit.loo.looic for fit in ranked(fits_of(entries))}
    marks = {fit.id: f" {_CLOSE}" for fit in close_to_lowest(entries)}
    if len(looics) > 1:
        marks[by_looic(entries)[0].id] = " (lowest)"

    def cell(entry: Entry) -> str | float:
        """Return a model's LOOIC if it is ranked, or else its state."""
        if entry.id not in looics:
            return "running…" if entry.is_pending else entry.ending.value
        if as_numbers:
            return looics[entry.id]
        return f"{looics[entry.id]:.1f}{marks.get(entry.id, '')}"

    grid = definitions_by_approaches(
        [(entry.spec, suffixes.get(entry.id, ""), cell(entry)) for entry in entries]
    )
    return (
        grid.astype(object)
        .fillna("")
        .rename(index=capitalised)
        .rename_axis("Variability")
        .reset_index()
    )


def reasons(entries: Sequence[Entry]) -> list[tuple[str, str]]:
    """Return why models ended unranked or are outdated, as pairs of their names and a sentence."""
    labels = distinct_labels(fits_of(entries), marked=False)
    models_by_reason: dict[str, list[str]] = {}
    for entry in entries:
        label = labels.get(entry.id, entry.spec.full_label)
        for reason in _reasons_for(entry):
            models_by_reason.setdefault(reason, []).append(label)
    return [(_named_or_counted(models), reason) for reason, models in models_by_reason.items()]


def _reasons_for(entry: Entry) -> list[str]:
    """Return a sentence if this model is outdated, and another if it ended unranked."""
    sentences = []
    warning = revision_warning(entry.fit) if entry.fit else None
    if warning:
        sentences.append(str(warning))
    if entry.ending != Ending.RANKED and not entry.is_pending:
        sentences.append(ending_reason(entry))
    return sentences


def _named_or_counted(models: list[str]) -> str:
    if len(models) <= _MOST_NAMED:
        return "; ".join(models)
    return counted(len(models), "model")
