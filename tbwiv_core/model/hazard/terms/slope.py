"""The slope, μ_i'(t)."""

from tbwiv_core.model.hazard.stencils import Stencils
from tbwiv_core.model.hazard.term import Term

TERM = Term(
    label="slope",
    rival="A rising or falling marker",
    meaning="the first derivative of the trajectory",
    formula=r"\alpha_{\text{slope}}m_i^{\prime}(t)",
    time_power=1,
    stencil=Stencils.slope,
)
