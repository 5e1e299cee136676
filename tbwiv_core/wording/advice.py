"""Advice on models, from section 6 of the paper and from docs/validation.md."""

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.spec import PAPERS_APPROACHES, ModelSpec

CUMULATIVE_ADVICE = (
    "Under cumulative curvature, a converged fit can show the sign of the association, but not its "
    "size: that is biased under every approach of the paper's. Fit adaptive FPCA for the size: it "
    "was nearly unbiased in TB-WIV's simulations."
)
RSPLINE_ADVICE = (
    "The paper advises against R-splines: the result hangs on the knots, and even its sign can "
    "be wrong."
)
PAPERS_MODELS = (
    "The paper has 13 models: three trajectories, each without and with three kinds of curvature, "
    "and one with scatter."
)
USUAL_APPROACH = "fpca"
EXTENSIONS = (
    "The learned P-spline and adaptive FPCA are our own, and take the learned noise. The verdict "
    "uses the first, which is seldom fooled."
)


def model_advice(cohort: Cohort, spec: ModelSpec) -> list[str]:
    """What simulations, the paper's and ours, say about reading this model."""
    is_adaptive, has_curvature = spec.approach == "adaptive", WIVS[spec.wiv].measures == "curvature"
    advice = {
        CUMULATIVE_ADVICE: spec.wiv == "cumulative" and spec.approach in PAPERS_APPROACHES,
        "Adaptive FPCA is TB-WIV's extension, and not in the paper. It takes the finest bends that "
        "the visits support, and counts finer ones as noise. So with few visits a subject, this is "
        "an association with slow bends only.": is_adaptive and has_curvature,
        "Weighted curvature behaves like current curvature if its scale is short, and like "
        "cumulative curvature, whose size is biased, if it is long.": (
            spec.wiv == "weighted" and not is_adaptive
        ),
        "Scatter mixes measurement error with any fluctuation too quick for the trajectory to "
        "follow.": bool(spec.scatter_terms) or spec.wiv == "residual",
        RSPLINE_ADVICE: spec.approach == "rspline",
        "With delayed entry and yearly visits, P-splines understated the association with "
        "curvature in simulations, and often found a protective one where there was none. Check it "
        "with the learned P-spline.": (
            spec.approach == "pspline" and has_curvature and cohort.has_delayed_entry
        ),
        "SMRE gives every subject the same shape of bend. Where that is untrue, it overstates the "
        "noise and understates the association with curvature.": spec.approach == "smre",
    }
    return [text for text, applies in advice.items() if applies]
