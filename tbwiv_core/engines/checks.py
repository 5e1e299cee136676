"""Whether an instant fit can be trusted: its measured errors, against what is wanted of each."""

from dataclasses import dataclass
from typing import NamedTuple


class Limit(NamedTuple):
    """The bound on one figure of an instant fit. ``fault`` is a clause that words a failure."""

    label: str
    value: float
    fault: str
    is_upper: bool = True

    def allows(self, figure: float) -> bool:
        """Return whether the figure is within the limit, which NaN never is."""
        return figure <= self.value if self.is_upper else figure >= self.value


_UNEVEN = "the approximation is too far from the posterior to be corrected"

# An SD is the posterior's, and a figure in SDs is the worst among α and γ.
LIMITS = {
    "mean_error": Limit("Error of the means (SDs)", 0.07, _UNEVEN),
    "limit_error": Limit("Error of the 95% limits (SDs)", 0.2, _UNEVEN),
    "pareto_k": Limit("Pareto k of the importance weights", 0.7, _UNEVEN),
    "noise": Limit("Noise of the integrals (SDs)", 0.15, "the subjects' integrals are too noisy"),
    "edge_share": Limit("Weight of the outermost 2% of draws", 0.013, "a tail may be cut short"),
    "second_peak": Limit("Rise to a second peak", 0.3, "the posterior has a second peak"),
}

# Instant fits from before revision 3 were saved with these signs of error, and are judged by them.
_NOT_NORMAL = "the posterior is far from normal"
_EARLIER_LIMITS = {
    "off_peak": Limit("Distance from the mode (SDs)", 0.6, "the mode was not reached"),
    "least_curvature": Limit("Least curvature", 0.1, _NOT_NORMAL, is_upper=False),
    "skew": Limit("Shift by skew (SDs)", 0.7, _NOT_NORMAL),
    "misfit": Limit("Misfit of the draws", 1.6, _NOT_NORMAL),
    "reach": Limit("Reach of the 95% interval (SDs)", 3.5, "the posterior has a long tail"),
    "tail": Limit("Log density at the tails' ends", -3.5, "a tail of the posterior has no end"),
}
_EVERY_LIMIT = LIMITS | _EARLIER_LIMITS


@dataclass(frozen=True)
class Checks:
    """An instant fit's measured errors.

    Attributes:
        points: How many points each subject's integral took.
        figures: Each error, by its name in ``LIMITS``.
    """

    points: int
    figures: dict[str, float]

    @property
    def results(self) -> list[tuple[str, float, str, bool]]:
        """Each check's label, its figure, what is wanted of it, and whether it passed."""
        rows = []
        for name, figure in self.figures.items():
            limit = _EVERY_LIMIT[name]
            wanted = f"at {'most' if limit.is_upper else 'least'} {limit.value:g}"
            rows.append((limit.label, figure, wanted, limit.allows(figure)))
        return rows

    @property
    def problems(self) -> list[str]:
        """A clause for each kind of failure. It is empty if the fit passed."""
        faults = [
            _EVERY_LIMIT[name].fault
            for name, figure in self.figures.items()
            if not _EVERY_LIMIT[name].allows(figure)
        ]
        return list(dict.fromkeys(faults))
