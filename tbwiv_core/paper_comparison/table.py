"""The paper's comparison as a result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tbwiv_core.common.errors import InputError
from tbwiv_core.fits.comparison import compare, ranked
from tbwiv_core.fits.entries import Entry, curvature_gains, fits_of
from tbwiv_core.fits.fit import Fit
from tbwiv_core.wording.endings import ending_reason
from tbwiv_core.wording.ranking import conclusion

_LOOIC_COLUMNS = ("looic", "looic_se", "difference", "difference_se", "z", "high_pareto_k")


@dataclass(frozen=True, eq=False)
class PaperComparison:
    """The paper's 13 models on one cohort. ``seconds`` is the time for all of them."""

    _entries: list[Entry]
    seconds: float

    @cached_property
    def fits(self) -> pd.DataFrame:
        """The table of models, with the lowest LOOIC first. Only a ranked model has figures.

        It has the columns of ``compare``, and ``approach``, ``wiv``, ``seconds``, ``state``
        (``ranked``, ``not identified`` or ``unfinished``) and ``why``.
        """
        ranked_fits = ranked(fits_of(self._entries))
        figures = compare(ranked_fits).set_index("id").to_dict("index") if ranked_fits else {}
        table = pd.DataFrame([_row(entry, figures.get(entry.id, {})) for entry in self._entries])
        table = table.astype({"high_pareto_k": "Int64"})
        return table.sort_values("looic", kind="stable", ignore_index=True)

    @cached_property
    def gains(self) -> pd.DataFrame:
        """The fall in LOOIC that each model with curvature has from its twin without.

        The columns are ``approach``, ``wiv``, ``gain``, ``se`` and ``clear``. There is no gain
        unless both are ranked.
        """
        by_id = {gain.fit.id: gain for gain in curvature_gains(self._entries)}
        rows = []
        for entry in self._entries:
            if entry.spec.has_curvature:
                gain = by_id.get(entry.id)
                figures = (gain.gain, gain.se, gain.is_clear) if gain else (np.nan, np.nan, False)
                rows.append((entry.spec.approach, entry.spec.wiv, *figures))
        return pd.DataFrame(rows, columns=["approach", "wiv", "gain", "se", "clear"])

    @property
    def finding(self) -> str:
        """The conclusion, in a few sentences."""
        return " ".join(conclusion(self._entries)).rstrip()

    @property
    def helps(self) -> bool:
        """Whether the conclusion is that curvature improves the fit."""
        return bool(self.gains["clear"].any())

    def fit(self, approach: str, wiv: str) -> Fit:
        """Return one model's fit, for its parameters, diagnostics and forecasts.

        Args:
            approach: The model's ``approach`` in the table ``fits``, such as ``"fpca"``.
            wiv: Its ``wiv`` there, such as ``"current"``.

        Raises:
            InputError: If there is no such model, or it stopped without a fit.
        """
        for entry in self._entries:
            if (entry.spec.approach, entry.spec.wiv) == (approach, wiv):
                if not entry.fit:
                    raise InputError(f"{entry.spec.label} is unfinished. {entry.stop}")
                return entry.fit
        raise InputError(f"The paper has no model with the approach {approach!r} and WIV {wiv!r}.")


def _row(entry: Entry, figures: dict[Any, Any]) -> dict[str, Any]:
    """Return a model's row. ``figures`` is its row from ``compare``, or empty if it is unranked."""
    fit = entry.fit
    return {
        "id": entry.id,
        "model": entry.spec.label,
        **{name: figures.get(name, np.nan) for name in _LOOIC_COLUMNS},
        "converged": bool(fit and not fit.convergence.problems),
        "ranked": bool(figures),
        "approach": entry.spec.approach,
        "wiv": entry.spec.wiv,
        "seconds": fit.seconds if fit else np.nan,
        "state": entry.ending.value,
        "why": ending_reason(entry),
    }
