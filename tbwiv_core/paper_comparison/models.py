"""The models of the paper's section 5."""

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import usual_window
from tbwiv_core.model.spec import PAPERS_APPROACHES, PAPERS_WIVS, ModelSpec, model_grid


def papers_models(cohort: Cohort, window: float | None = None) -> list[ModelSpec]:
    """Return the twelve models of its Table 5, row by row, and then the location-scale model.

    They have its priors and its one size of noise. By default the window suits the cohort.
    """
    if window is None:
        window = usual_window(cohort)
    rows = [model_grid(PAPERS_APPROACHES, [wiv], window=window) for wiv in PAPERS_WIVS]
    return [*(spec for row in rows for spec in row), ModelSpec(approach="location-scale")]
