"""Comparing fits by survival LOOIC."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.loo import standard_error
from tbwiv_core.fits.names import labels_for_scripts
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.noise.kinds import Noise
from tbwiv_core.model.spec import PAPERS_WIVS, ModelSpec

_WIV_ORDER = list(dict.fromkeys([*PAPERS_WIVS, *WIVS]))


def compare(fits: Sequence[Fit]) -> pd.DataFrame:
    """One row a fit, best first, with its LOOIC's difference from the best, paired by subject.

    A fit that failed its checks, or that the automatic engine found not identified, is not
    ``ranked``. It comes last, and its figures mean little.
    """
    fits = list({fit.id: fit for fit in fits}.values())
    if not fits:
        raise InputError("There are no fits to compare.")
    for fit in fits[1:]:
        if reason := why_not_comparable(fits[0].cohort, fit.cohort):
            raise InputError(f"Fits {fits[0].id} and {fit.id} cannot be compared: {reason}.")

    labels = labels_for_scripts(fits)
    fits.sort(key=lambda fit: (fit.is_doubtful, fit.loo.looic))
    rows = []
    for fit in fits:
        gap, error = difference(fit, fits[0])
        rows.append(
            {
                "id": fit.id,
                "model": labels[fit.id],
                "looic": fit.loo.looic,
                "looic_se": fit.loo.se,
                "difference": gap,
                "difference_se": error,
                "z": gap / error if error else np.nan,
                "high_pareto_k": fit.loo.unreliable,
                "converged": not fit.convergence.problems,
                "ranked": not fit.is_doubtful,
            }
        )
    return pd.DataFrame(rows)


def ranked(fits: Sequence[Fit]) -> list[Fit]:
    """Those that passed their checks, in the order given."""
    return [fit for fit in fits if not fit.is_doubtful]


def difference(fit: Fit, other: Fit) -> tuple[float, float]:
    """The first fit's LOOIC less the other's, and its standard error."""
    pointwise = fit.loo.pointwise - other.loo.pointwise
    return float(pointwise.sum()), standard_error(pointwise)


def why_not_comparable(one: Cohort, other: Cohort) -> str | None:
    """LOOICs are comparable only on the same subjects, outcomes and time unit."""
    first, second = one.subjects, other.subjects
    if not first["id"].equals(second["id"]):
        shared = first["id"].isin(second["id"]).sum()
        return f"they have different subjects ({len(first)} and {len(second)}, {shared} in common)"
    if changed := (one.cause != other.cause).sum():
        return f"they have different outcomes (the event differs for {counted(changed, 'subject')})"
    at_risk = [(table["followup"] - table["entry"]).to_numpy() for table in (first, second)]
    ratio = at_risk[0] / at_risk[1]
    if np.allclose(ratio, 1, rtol=1e-6):
        return None
    if np.allclose(ratio, ratio[0], rtol=1e-3):
        return f"their time units differ, by a factor of {max(ratio[0], 1 / ratio[0]):.4g}"
    return "their entry or follow-up times differ"


def model_grid_of(cells: Sequence[tuple[ModelSpec, str, object]]) -> pd.DataFrame:
    """Lay values out as the paper's Table 5: definitions by approaches, and their variants."""
    columns: dict[str, dict[str, object]] = {}
    for spec, variant, value in sorted(cells, key=lambda cell: _approach_order(cell[0])):
        noise = " (learned noise)" if spec.noise == Noise.LEARNED else ""
        title = spec.approach_label + noise + spec.settings_label + variant
        columns.setdefault(title, {})[_row_of(spec)] = value
    specs = sorted((cell[0] for cell in cells), key=lambda spec: _WIV_ORDER.index(spec.wiv))
    return pd.DataFrame(columns).reindex(list(dict.fromkeys(map(_row_of, specs))))


def in_table_order(fits: Sequence[Fit]) -> list[Fit]:
    """Return the fits by their definition of variability, and then by their approach."""
    return sorted(
        fits,
        key=lambda fit: (
            _WIV_ORDER.index(fit.spec.wiv),
            fit.spec.wiv_label,
            _approach_order(fit.spec),
        ),
    )


def _approach_order(spec: ModelSpec) -> int:
    return list(APPROACHES).index(spec.approach)


def _row_of(spec: ModelSpec) -> str:
    return (replace(spec, noise="common") if spec.noise == Noise.LEARNED else spec).hazard_label


def without_variability(fit: Fit, fits: Sequence[Fit]) -> Fit | None:
    """The fit that differs from this one only in having no variability, the best if several do."""
    bare = fit.spec.yardstick
    twins = [other for other in fits if other.spec == bare and other.cohort.id == fit.cohort.id]
    return max(twins, key=lambda twin: (standing(twin), twin.convergence.ess), default=None)


def standing(fit: Fit) -> tuple[bool, bool, bool]:
    """Among fits of one model, the higher is the one to trust."""
    is_settled = bool(fit.unidentified) or not fit.is_doubtful
    return not fit.outdated, is_settled, not fit.checks


def leading_fit(fits: Sequence[Fit]) -> Fit:
    """The one to show first: sound and with variability, if there is one."""
    return max(
        fits,
        key=lambda fit: (
            not fit.outdated,
            not fit.is_doubtful,
            fit.spec.has_variability,
            fit.model.has_wiv,
            bool(fit.unidentified),
            not (fit.checks or fit.sampling.is_automatic),  # it was sampled on request
            fit.sampling.is_automatic,
        ),
    )


def unsuperseded(fits: Sequence[Fit]) -> list[Fit]:
    """All but the fits whose model has a better one. A current one sampled on request stays."""

    def is_superseded(fit: Fit) -> bool:
        twins = (each for each in fits if each.spec == fit.spec and each.cohort.id == fit.cohort.id)
        return any(_precedence(twin) > _precedence(fit) for twin in twins)

    def can_give_way(fit: Fit) -> bool:
        return fit.sampling.is_instant or fit.sampling.is_automatic or bool(fit.outdated)

    return [fit for fit in fits if not (can_give_way(fit) and is_superseded(fit))]


def _precedence(fit: Fit) -> tuple[bool, ...]:
    """Among equals, what was sampled on request comes first, and then the automatic fit."""
    sampling = fit.sampling
    return *standing(fit), not sampling.is_instant, not sampling.is_automatic
