"""How readings scatter around the trajectory: ε_ij ~ N(0, σ_i(t_ij)²)."""

from enum import StrEnum


class Noise(StrEnum):
    COMMON = "common"  # σ_i(t) = σ
    SUBJECT = "subject"  # log σ_i ~ N(log σ, κ²), apart from the other effects
    LOCATION_SCALE = "location-scale"  # see that approach


NOISES = {Noise.COMMON.value: "One for all", Noise.SUBJECT.value: "One for each subject"}
