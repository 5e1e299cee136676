"""What a natural spline of the level adds to the straight line α₁ m_i(t)."""

from tbwiv_core.model.hazard.stencils import Stencils
from tbwiv_core.model.hazard.term import Link, Term

TERM = Term(
    label="level spline",
    rival="A U-shaped or bent risk",
    meaning="a natural cubic spline of the level, with knots at the 5th, 35th, 65th and 95th "
    "percentiles of the readings",
    formula=r"\text{spline}(m_i(t))",
    time_power=0,
    stencil=Stencils.level,
    link=Link.SPLINE,
    shifted=True,
    widest_prior=1.0,  # or the risk runs off to 0 at levels where nobody has the event
)
