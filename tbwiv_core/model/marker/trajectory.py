"""What an approach produces: two bases, and the way subjects' effects vary."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tbwiv_core.basis.splines import Basis, difference_penalty
from tbwiv_core.common.arrays import Floats

LINE = 2  # the functions 1 and t, with which several bases begin


class Effects(StrEnum):
    """The distribution of a subject's effects b_i."""

    INDEPENDENT = "independent"  # b_ik ~ N(0, sd_k²)
    LOCAL_GLOBAL = "local-global"  # the same for the line, then b_ik ~ N(0, (s_i sd_k)²)
    CORRELATED = "correlated"  # b_i ~ N(0, Σ), Σ unstructured
    MULTIPLICATIVE = "multiplicative"  # a line, and b_i2 ~ N(1, sd_2²) times the smooth mean


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The model of a subject's trajectory, μ_i(t) = mean(t)'β + subject(t)'b_i.

    It is on the model's scale. The last ``smooth`` coefficients of β have a second-order random
    walk (RW2) prior, and any others a normal one. ``effects`` is the distribution of b_i.
    """

    mean: Basis
    smooth: int
    subject: Basis
    effects: Effects

    @property
    def effect_count(self) -> int:
        """The number of a subject's effects b_i, without any last one for its residual SD."""
        return LINE + 1 if self.effects == Effects.MULTIPLICATIVE else self.subject.size

    @property
    def is_correlated(self) -> bool:
        return self.effects == Effects.CORRELATED

    @property
    def penalty(self) -> Floats:
        """The RW2 prior's matrix, with the paper's small ridge."""
        return difference_penalty(self.smooth) + 1e-6 * np.eye(self.smooth)

    def deviation(self, mean: Floats, effects: Floats) -> Floats:
        """Return each subject's departure from the mean, as coefficients of the ``subject`` basis.

        ``mean`` is β, as (draw, function), and ``effects`` is b, as (draw, subject, effect). The
        result is (draw, subject, function).
        """
        effects = effects[..., : self.effect_count]
        if self.effects != Effects.MULTIPLICATIVE:
            return effects
        multiples = (effects[..., LINE:] - 1) * mean[:, None, LINE:]
        return np.concatenate([effects[..., :LINE], multiples], axis=-1)
