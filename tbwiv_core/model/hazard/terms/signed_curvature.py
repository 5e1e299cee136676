"""Signed curvature, μ_i''(t)."""

from tbwiv_core.model.hazard.stencils import Stencils
from tbwiv_core.model.hazard.term import Term

TERM = Term(
    label="signed curvature",
    rival="An upturn or a downturn",
    meaning="the second derivative of the trajectory, with its sign",
    formula=r"\alpha_{\text{turn}}\mu_i^{\prime\prime}(t)",
    time_power=2,
    stencil=Stencils.curvature,
    needs_bend=True,
)
