"""Compare fits by survival LOOIC, put them in order, and choose among fits of one model."""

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
    """Return a table that compares fits by their survival LOOIC, with the best first.

    A fit that failed its checks, or that the automatic engine found not identified, is not
    ``ranked``. It comes last, and its figures mean little.

    Args:
        fits: Fits of the same subjects and outcomes. One that is given twice counts once.

    Returns:
        One row a fit, with ``id``, ``model``, ``looic`` and ``looic_se``; ``difference`` from the
        first row's LOOIC, its ``difference_se`` paired by subject, and their ratio ``z``;
        ``high_pareto_k``, the number of subjects whose term is unreliable; ``converged`` and
        ``ranked``.

    Raises:
        InputError: If there are no fits, or their subjects, outcomes or time units differ.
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
        gap, error = looic_difference(fit, fits[0])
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
    """Return the fits that passed their checks and are identified, in the order given."""
    return [fit for fit in fits if not fit.is_doubtful]


def looic_difference(fit: Fit, other: Fit) -> tuple[float, float]:
    """Return the first fit's LOOIC less the other's, and the paired standard error of that."""
    pointwise = fit.loo.pointwise - other.loo.pointwise
    return float(pointwise.sum()), standard_error(pointwise)


def why_not_comparable(one: Cohort, other: Cohort) -> str | None:
    """Return why LOOICs on these two cohorts cannot be compared, or None if they can.

    They are comparable only on the same subjects, outcomes and time unit.
    """
    first, second = one.subjects, other.subjects
    if not first["id"].equals(second["id"]):
        shared = first["id"].isin(second["id"]).sum()
        return f"they have different subjects ({len(first)} and {len(second)}, {shared} in common)"
    if changed := (one.cause != other.cause).sum():
        return f"they have different outcomes (the event differs for {counted(changed, 'subject')})"
    first_time_at_risk = (first["followup"] - first["entry"]).to_numpy()
    second_time_at_risk = (second["followup"] - second["entry"]).to_numpy()
    ratio = first_time_at_risk / second_time_at_risk
    if np.allclose(ratio, 1, rtol=1e-6):
        return None
    if np.allclose(ratio, ratio[0], rtol=1e-3):
        return f"their time units differ, by a factor of {max(ratio[0], 1 / ratio[0]):.4g}"
    return "their entry or follow-up times differ"


def definitions_by_approaches(cells: Sequence[tuple[ModelSpec, str, object]]) -> pd.DataFrame:
    """Lay values out as the paper's Table 5: a row a definition, and a column an approach.

    Each cell is a model's spec, the suffix that tells it from others of that name, and its value.
    Other settings, or a suffix, give an approach another column.
    """
    columns: dict[str, dict[str, object]] = {}
    for spec, suffix, value in sorted(cells, key=lambda cell: _approach_order(cell[0])):
        noise = " (learned noise)" if spec.noise == Noise.LEARNED else ""
        title = spec.approach_label + noise + spec.settings_label + suffix
        columns.setdefault(title, {})[_row_title(spec)] = value
    specs = sorted((cell[0] for cell in cells), key=lambda spec: _WIV_ORDER.index(spec.wiv))
    row_titles = list(dict.fromkeys(map(_row_title, specs)))
    return pd.DataFrame(columns).reindex(row_titles)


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


def _row_title(spec: ModelSpec) -> str:
    """Return the title of a model's row. Learned noise is named in its column instead."""
    if spec.noise == Noise.LEARNED:
        spec = replace(spec, noise="common")
    return spec.hazard_label


def without_variability(fit: Fit, fits: Sequence[Fit]) -> Fit | None:
    """Return the fit that differs from this one only in having no variability, if there is one.

    Of several, the most trusted is taken, and then that with the largest effective sample size.
    """
    twin_spec = fit.spec.yardstick
    twins = [
        other for other in fits if other.spec == twin_spec and other.cohort.id == fit.cohort.id
    ]
    return max(twins, key=lambda twin: (_trust(twin), twin.convergence.ess), default=None)


def _trust(fit: Fit) -> tuple[bool, bool, bool]:
    """Return a key that is higher for the fit to trust, among fits of one model.

    Being current counts most, then having reached an answer, and then having been sampled.
    """
    is_current = not fit.outdated
    has_answer = bool(fit.unidentified) or not fit.is_doubtful
    is_sampled = not fit.checks
    return is_current, has_answer, is_sampled


def leading_fit(fits: Sequence[Fit]) -> Fit:
    """Return the fit to show first: a current, ranked one with variability, if there is one."""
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
    """Return the fits without those that a better fit of the same model and cohort replaces.

    A current fit that was sampled on request always stays.
    """

    def is_superseded(fit: Fit) -> bool:
        twins = (
            other for other in fits if other.spec == fit.spec and other.cohort.id == fit.cohort.id
        )
        return any(_precedence(twin) > _precedence(fit) for twin in twins)

    def can_give_way(fit: Fit) -> bool:
        return fit.sampling.is_instant or fit.sampling.is_automatic or bool(fit.outdated)

    return [fit for fit in fits if not (can_give_way(fit) and is_superseded(fit))]


def _precedence(fit: Fit) -> tuple[bool, ...]:
    """Return a key that is higher for the fit that replaces another of its model.

    Among equally trusted fits, one sampled on request comes first, and then the automatic one.
    """
    sampling = fit.sampling
    return *_trust(fit), not sampling.is_instant, not sampling.is_automatic
