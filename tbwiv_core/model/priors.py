"""Hyperparameters. They apply on the model's own scale: see ``scales.py``."""

from dataclasses import asdict, dataclass
from math import inf

from tbwiv_core.common.digests import added_setting
from tbwiv_core.common.errors import InputError

# What the app calls each hyperparameter.
PRIOR_LABELS = {
    "coefficient_sd": "Coefficients: normal SD",
    "association_sd": "Associations: normal SD",
    "variance_shape": "Variances: inverse-gamma shape",
    "variance_scale": "Variances: inverse-gamma scale",
    "smoothing_shape": "Mean's smoothing: gamma shape",
    "smoothing_rate": "Mean's smoothing: gamma rate",
    "local_sd": "P-spline sᵢ: half-normal SD",
    "global_shape": "P-spline τₖ: gamma shape",
    "global_rate": "P-spline τₖ: gamma rate",
    "cauchy_scale": "Correlated SDs, κ, Weibull shape: half-Cauchy scale",
    "lkj": "Correlations: LKJ shape",
    "location_scale_sd": "Location-scale: normal SD of associations",
    "location_scale_lkj": "Location-scale: LKJ shape",
    "ratio_sd": "Learned noise: normal SD of a log ratio per SD",
    "level_ratio_sd": "Learned noise: the same, for the level",
}


@dataclass(frozen=True, kw_only=True)
class Priors:
    """The hyperparameters of a joint model's priors. The defaults are the paper's.

    Each is a positive number, and applies on the model's scale: the marker is standardised, and
    time runs from 0 to 10.

    Attributes:
        coefficient_sd: Normal(0, ·) on fixed effects and the baseline's coefficients.
        association_sd: Normal(0, ·) on each α.
        variance_shape, variance_scale: Inverse-Gamma on each single variance.
        smoothing_shape, smoothing_rate: Gamma on the precision of the mean's RW2 prior.
        local_sd: Half-normal on the P-spline's subject scales s_i.
        global_shape, global_rate: Gamma on the P-spline's component scales τ_k.
        cauchy_scale: Half-Cauchy on the Weibull shape, on κ, and on correlated effects' SDs.
        lkj: LKJ on their correlation matrix.
        location_scale_sd, location_scale_lkj: The location-scale model has its own priors: these
            replace ``association_sd`` and ``lkj``.
        ratio_sd, level_ratio_sd: Normal(0, ·) on each log hazard ratio per SD. Under the learned
            noise they replace ``association_sd``. The second is for the level and its running mean.
    """

    coefficient_sd: float = 10.0
    association_sd: float = 10.0
    variance_shape: float = 0.01
    variance_scale: float = 0.01
    smoothing_shape: float = 0.01
    smoothing_rate: float = 0.01
    local_sd: float = 5.0
    global_shape: float = 2.0
    global_rate: float = 1.0
    cauchy_scale: float = 1.0
    lkj: float = 2.0
    location_scale_sd: float = 1.0
    location_scale_lkj: float = 5.0
    ratio_sd: float = added_setting(0.5)
    level_ratio_sd: float = added_setting(2.0)

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 < value < inf:
                raise InputError(
                    f"The prior's setting '{PRIOR_LABELS[name]}' must be a positive number, "
                    f"not {value:g}."
                )
            object.__setattr__(self, name, float(value))


def changed_priors(priors: Priors) -> dict[str, float]:
    """Return the hyperparameters that differ from the defaults, by name."""
    defaults = asdict(Priors())
    return {name: value for name, value in asdict(priors).items() if value != defaults[name]}
