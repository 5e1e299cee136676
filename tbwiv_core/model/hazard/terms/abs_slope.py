"""The absolute slope, |μ_i'(t)|."""

from tbwiv_core.model.hazard.stencils import Stencils
from tbwiv_core.model.hazard.term import Link, Term

TERM = Term(
    label="absolute slope",
    rival="Fast change either way",
    meaning="the absolute first derivative of the trajectory",
    formula=r"\alpha_{\text{abs}}|m_i^{\prime}(t)|",
    time_power=1,
    stencil=Stencils.slope,
    link=Link.ABSOLUTE,
)
