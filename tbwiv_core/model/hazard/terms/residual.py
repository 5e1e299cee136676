"""Scatter: the subject's residual SD, σ_i."""

from tbwiv_core.model.hazard.term import Feature, Term

TERM = Term(
    label="scatter",
    rival="Scatter",
    meaning="the subject's own residual SD",
    formula=r"\alpha_{\text{scatter}}\sigma_i",
    time_power=0,
    feature=Feature.NOISE,
)
