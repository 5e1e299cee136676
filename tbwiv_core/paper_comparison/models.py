"""The models of the paper's section 5."""

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import usual_window
from tbwiv_core.model.settings import FpcaChoice
from tbwiv_core.model.spec import PAPERS_APPROACHES, PAPERS_WIVS, ModelSpec

_PAPERS_FPCA = FpcaChoice()


def papers_models(
    cohort: Cohort, window: float | None = None, fpca: FpcaChoice = _PAPERS_FPCA
) -> list[ModelSpec]:
    """Return the twelve models of the paper's Table 5, row by row, and then location-scale.

    They have the paper's priors and its one size of noise. By default the window suits the cohort.
    """
    if window is None:
        window = usual_window(cohort)
    grid = [
        fpca.applied_to(ModelSpec(approach=approach, wiv=wiv, window=window))
        for wiv in PAPERS_WIVS
        for approach in papers_approaches(fpca)
    ]
    return [*grid, ModelSpec(approach="location-scale")]


def papers_approaches(fpca: FpcaChoice) -> list[str]:
    """Return the names of the paper's three approaches, with the FPCA that the user has chosen."""
    return [fpca.approach if name == "fpca" else name for name in PAPERS_APPROACHES]
