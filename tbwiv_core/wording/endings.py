"""How each model of a comparison ended, in the LOOIC table and in plain sentences."""

from collections.abc import Sequence

import pandas as pd

from tbwiv_core.cautions.of_fits import convergence_warning, revision_warning, why_unidentified
from tbwiv_core.common.text import capitalised, counted
from tbwiv_core.fits.comparison import model_grid_of, ranked
from tbwiv_core.fits.entries import (
    Ending,
    Entry,
    by_looic,
    close_to_lowest,
    fits_of,
)
from tbwiv_core.fits.names import distinct_labels, variants_of

_MOST_NAMED = 3
_CLOSE = "≈"
CLOSE_NOTE = f"Those marked {_CLOSE} cannot be told apart from the lowest."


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


def looic_cells(entries: Sequence[Entry], *, as_numbers: bool = False) -> pd.DataFrame:
    """Lay the models out as the paper's Table 5, with a LOOIC if ranked, and else the state."""
    variants = variants_of(fits_of(entries))
    looics = {fit.id: fit.loo.looic for fit in ranked(fits_of(entries))}
    marks = {fit.id: f" {_CLOSE}" for fit in close_to_lowest(entries)}
    if len(looics) > 1:
        marks[by_looic(entries)[0].id] = " (lowest)"

    def cell(entry: Entry) -> str | float:
        if entry.id not in looics:
            return "running…" if entry.is_pending else entry.ending.value
        if as_numbers:
            return looics[entry.id]
        return f"{looics[entry.id]:.1f}{marks.get(entry.id, '')}"

    grid = model_grid_of(
        [(entry.spec, variants.get(entry.id, ""), cell(entry)) for entry in entries]
    )
    return (
        grid.astype(object)
        .fillna("")
        .rename(index=capitalised)
        .rename_axis("Variability")
        .reset_index()
    )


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
            models_by_reason.setdefault(sentence, []).append(
                labels.get(entry.id, entry.spec.full_label)
            )
    return [
        ("; ".join(models) if len(models) <= _MOST_NAMED else counted(len(models), "model"), reason)
        for reason, models in models_by_reason.items()
    ]
