"""The models of the noise: ε_i ~ N(0, σ_i² V_i), with V_i = I unless it is learned."""

from enum import StrEnum


class Noise(StrEnum):
    """A model of the errors' variance and correlation."""

    COMMON = "common"  # σ_i(t) = σ
    SUBJECT = "subject"  # log σ_i ~ N(log σ, κ²), apart from the other effects
    LEARNED = "learned"  # as SUBJECT, with V_i from a ``Pattern``
    LOCATION_SCALE = "location-scale"  # see that approach

    @property
    def has_own_sd(self) -> bool:
        """Whether a subject's last effect is log σ_i − log σ."""
        return self in (Noise.SUBJECT, Noise.LEARNED)


# The models that a user can choose, with their names on the screen.
NOISES = {
    Noise.COMMON.value: "One size for all",
    Noise.SUBJECT.value: "A size for each subject",
    Noise.LEARNED.value: "Learned from the readings",
}
