"""The current level, m_i(t)."""

from tbwiv_core.model.hazard.stencils import Stencils
from tbwiv_core.model.hazard.term import Term

TERM = Term(
    label="level",
    meaning="the current level of each subject's latent trajectory",
    formula=r"\alpha_1 m_i(t)",
    time_power=0,
    stencil=Stencils.level,
    shifted=True,
)
