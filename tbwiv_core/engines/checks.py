"""Whether the instant engine's approximation can be trusted."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Checks:
    """SDs are the posterior's, and each figure in them is the worst among α and γ.

    Attributes:
        points: How many each subject's integral took.
        noise: The SDs by which other points would move the result.
        off_peak: The SDs by which the search stopped short of the mode.
        least_curvature: One SD from the mode, over that at it. A normal peak has 1.
        skew: The SDs by which the other parameters' asymmetry moves the mean from the mode.
        reach: How far the variability's 95% interval goes from the mode, in the peak's own SDs.
        tail: The log density, below the peak's, at which the variability's tails were left.
        second_peak: How far the log density rises again along a tail.
        misfit: How much the draws differ in their fit to the outcomes, over a normal's.
    """

    points: int
    noise: float
    off_peak: float
    least_curvature: float
    skew: float
    reach: float
    tail: float
    second_peak: float
    misfit: float

    @property
    def results(self) -> list[tuple[str, float, str, bool]]:
        """Each check's name, figure, what is wanted of it, and whether it passed. NaN does not."""
        found = []
        for name, (label, limit, is_most, _) in _CHECKS.items():
            value = getattr(self, name)
            wanted = f"at {'most' if is_most else 'least'} {limit:g}"
            found.append((label, value, wanted, value <= limit if is_most else value >= limit))
        return found

    @property
    def problems(self) -> list[str]:
        faults = (fault for *_, fault in _CHECKS.values())
        failed = (
            fault for fault, (*_, passed) in zip(faults, self.results, strict=True) if not passed
        )
        return list(dict.fromkeys(failed))


# By field: its label, its limit, whether that is the most, and what a failure means.
_CHECKS = {
    "noise": ("Noise of the integrals (SDs)", 0.15, True, "the subjects' integrals are too noisy"),
    "off_peak": ("Distance from the mode (SDs)", 0.6, True, "the mode was not reached"),
    "least_curvature": ("Least curvature", 0.1, False, "the posterior is far from normal"),
    "skew": ("Shift by skew (SDs)", 0.7, True, "the posterior is far from normal"),
    "misfit": ("Misfit of the draws", 1.6, True, "the posterior is far from normal"),
    "reach": ("Reach of the 95% interval (SDs)", 3.5, True, "the posterior has a long tail"),
    "tail": ("Log density at the tails' ends", -3.5, True, "a tail of the posterior has no end"),
    "second_peak": ("Rise to a second peak", 0.3, True, "the posterior has a second peak"),
}
