"""The terms that a hazard may have beside its level and WIV. A new one is a file and a line."""

from tbwiv_core.model.hazard.terms import (
    abs_slope,
    area,
    level_spline,
    residual,
    signed_curvature,
    slope,
)

TERMS = {
    "slope": slope.TERM,
    "abs-slope": abs_slope.TERM,
    "signed-curvature": signed_curvature.TERM,
    "area": area.TERM,
    "level-spline": level_spline.TERM,
    "residual": residual.TERM,
}
