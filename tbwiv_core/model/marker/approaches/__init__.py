"""The approaches to a subject's trajectory. A new one is a file and a line of this table."""

from tbwiv_core.model.marker.approaches import (
    adaptive,
    fpca,
    learned,
    linear,
    location_scale,
    pspline,
    rspline,
    smre,
)

APPROACHES = {
    "pspline": pspline.APPROACH,
    "learned": learned.APPROACH,
    "fpca": fpca.APPROACH,
    "adaptive": adaptive.APPROACH,
    "smre": smre.APPROACH,
    "rspline": rspline.APPROACH,
    "linear": linear.APPROACH,
    "location-scale": location_scale.APPROACH,
}
