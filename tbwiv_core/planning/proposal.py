"""The study that is being planned: its size, its visits, and the association that it is to find."""

import math
from dataclasses import dataclass, replace

from tbwiv_core.common.errors import InputError, Question, check_choice
from tbwiv_core.common.text import counted
from tbwiv_core.planning.pilot import Pilot
from tbwiv_core.verdicts.readings import LEAST_VISITS
from tbwiv_core.verdicts.steps import KINDS

LARGEST_RATIO = 3.0  # per SD. Beyond it, the most variable subjects hardly live to be measured
LEAST_SUBJECTS, MOST_SUBJECTS = 10, 1_000_000
LEAST_SHARE, MOST_SHARE = 0.001, 0.95  # with an event
MOST_VISITS = 400


@dataclass(frozen=True, kw_only=True)
class Proposal:
    """One design for a study. Times are in the pilot's unit.

    Attributes:
        kind: ``curvature`` or ``scatter``.
        ratio: The hazard ratio that would matter, per SD of that variability between subjects.
        n: The number of subjects.
        gap: The time between visits.
        years: The time for which each subject is followed, unless the event comes first.
        event_share: The share of subjects who have the event in that time.
    """

    kind: str
    ratio: float
    n: int
    gap: float
    years: float
    event_share: float

    def __post_init__(self) -> None:
        check_choice("kind of variability", self.kind, KINDS)
        self._check_ratio()
        self._check_size()
        self._check_schedule()

    @property
    def visits(self) -> int:
        """The number for each subject, from the first at entry to the last before the end."""
        return math.ceil(round(self.years / self.gap, 6))

    def _check_ratio(self) -> None:
        if not 1 / LARGEST_RATIO <= self.ratio <= LARGEST_RATIO:
            raise InputError(
                f"The hazard ratio per SD must be from 1/{LARGEST_RATIO:g} to {LARGEST_RATIO:g}, "
                f"not {self.ratio:g}."
            )
        if self.ratio == 1:
            raise InputError(
                "A hazard ratio of 1 is no association, which no study has the power to find.",
                "Give the smallest ratio that would matter, such as 1.3.",
            )

    def _check_size(self) -> None:
        if not LEAST_SUBJECTS <= self.n <= MOST_SUBJECTS:
            raise InputError(
                f"The number of subjects must be from {LEAST_SUBJECTS} to {MOST_SUBJECTS:,}, not "
                f"{self.n:,}."
            )
        if not LEAST_SHARE <= self.event_share <= MOST_SHARE:
            raise InputError(
                f"The share with an event must be from {LEAST_SHARE:g} to {MOST_SHARE:g}, not "
                f"{self.event_share:g}."
            )

    def _check_schedule(self) -> None:
        if not (0 < self.gap < math.inf and 0 < self.years < math.inf):
            raise InputError("The gap between visits and the follow-up must be positive numbers.")
        if not LEAST_VISITS <= self.visits <= MOST_VISITS:
            raise InputError(
                f"A gap of {self.gap:g} over a follow-up of {self.years:g} gives each subject "
                f"{counted(self.visits, 'visit')}, and "
                f"a plan needs from {LEAST_VISITS} to {MOST_VISITS}.",
                "Both are in the pilot's unit of time.",
            )


def propose(
    pilot: Pilot,
    kind: str,
    ratio: float,
    n: int | None = None,
    gap: float | None = None,
    years: float | None = None,
    event_share: float | None = None,
) -> Proposal:
    """Return the design, with the pilot's own value for each setting that is not given."""
    if event_share is None and not pilot.event_share:
        raise Question(
            "The pilot has no events, so give the share of subjects who would have one.",
            "event_share",
        )
    return Proposal(
        kind=str(kind),
        ratio=float(ratio),
        n=pilot.subjects if n is None else int(n),
        gap=pilot.gap if gap is None else float(gap),
        years=pilot.followup if years is None else float(years),
        event_share=min(pilot.event_share, MOST_SHARE) if event_share is None else event_share,
    )


def within_reach(pilot: Pilot, proposal: Proposal) -> Proposal:
    """Cut follow-up to what the pilot covers, because nothing is known of later times."""
    if proposal.years <= pilot.reach:
        return proposal
    if pilot.reach / proposal.gap <= LEAST_VISITS - 1:
        raise InputError(
            f"The pilot's readings cover only {pilot.labels.duration(pilot.reach)}, and a gap of "
            f"{proposal.gap:g} leaves under {LEAST_VISITS} visits in that time.",
            "Shorten the gap, or use a longer pilot.",
        )
    return replace(proposal, years=pilot.reach)
