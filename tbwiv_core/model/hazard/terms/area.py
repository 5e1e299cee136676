"""The area as a running mean, (1/t)∫₀ᵗ m_i(s) ds."""

from scipy import sparse

from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.hazard.stencils import Stencils
from tbwiv_core.model.hazard.term import Term

_SHORTEST = 1e-6  # the mean over less time is that at the origin, and would lose its digits


def _running_mean(stencils: Stencils, times: Floats) -> sparse.csr_array:
    """Return the stencil that gives the mean of μ from the origin to each time."""
    times = times.clip(min=_SHORTEST)
    return sparse.diags_array(1 / times) @ (stencils.area(times) - stencils.area(0 * times))


TERM = Term(
    label="running mean",
    rival="The average so far",
    meaning="the mean of the trajectory since the origin",
    formula=r"\alpha_{\text{mean}}\bar m_i(t)",
    time_power=0,
    stencil=_running_mean,
    shifted=True,
)
