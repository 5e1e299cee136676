"""Known weaknesses of each model, from section 6 of the paper and from docs/validation.md."""

from tbwiv_core.common.codes import Caution
from tbwiv_core.common.notices import Notice
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.spec import PAPERS_APPROACHES, ModelSpec

CUMULATIVE_BIAS = Notice(
    Caution.CUMULATIVE_BIAS,
    "Under cumulative curvature, a converged fit can show the sign of the association, but not its "
    "size: that is biased under every approach of the paper's.",
    "Fit adaptive FPCA for the size: it was nearly unbiased in TB-WIV's simulations.",
)
_SLOW_BENDS_ONLY = Notice(
    Caution.SLOW_BENDS_ONLY,
    "Adaptive FPCA is TB-WIV's extension, and not in the paper. It takes the finest bends that "
    "the visits support, and counts finer ones as noise. So with few visits a subject, this is "
    "an association with slow bends only.",
)
_WEIGHTED_SCALE = Notice(
    Caution.WEIGHTED_SCALE,
    "Weighted curvature behaves like current curvature if its scale is short, and like "
    "cumulative curvature, whose size is biased, if it is long.",
)
_SCATTER_IS_MIXED = Notice(
    Caution.SCATTER_IS_MIXED,
    "Scatter mixes measurement error with any fluctuation too quick for the trajectory to follow.",
)
_RSPLINE_KNOTS = Notice(
    Caution.RSPLINE_KNOTS,
    "The paper advises against R-splines: the result hangs on the knots, and even its sign can "
    "be wrong.",
)
_PSPLINE_WITH_DELAYED_ENTRY = Notice(
    Caution.PSPLINE_WITH_DELAYED_ENTRY,
    "With delayed entry and yearly visits, P-splines understated the association with "
    "curvature in simulations, and often found a protective one where there was none.",
    "Check it with the learned P-spline.",
)
_SMRE_SHAPE = Notice(
    Caution.SMRE_SHAPE,
    "SMRE gives every subject the same shape of bend. Where that is untrue, it overstates the "
    "noise and understates the association with curvature.",
)


def model_advice(cohort: Cohort, spec: ModelSpec) -> list[Notice]:
    """Return what simulations, the paper's and ours, say about reading this model."""
    is_adaptive = spec.approach == "adaptive"
    is_curved_pspline = spec.approach == "pspline" and spec.has_curvature
    applies = {
        CUMULATIVE_BIAS: spec.wiv == "cumulative" and spec.approach in PAPERS_APPROACHES,
        _SLOW_BENDS_ONLY: is_adaptive and spec.has_curvature,
        _WEIGHTED_SCALE: spec.wiv == "weighted" and not is_adaptive,
        _SCATTER_IS_MIXED: bool(spec.scatter_terms) or spec.wiv == "residual",
        _RSPLINE_KNOTS: spec.approach == "rspline",
        _PSPLINE_WITH_DELAYED_ENTRY: is_curved_pspline and cohort.has_delayed_entry,
        _SMRE_SHAPE: spec.approach == "smre",
    }
    return [notice for notice, does_apply in applies.items() if does_apply]
