"""A plan in plain sentences: its answer, its limits, and a paragraph for a protocol."""

from tbwiv_core.common.codes import Caution
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.numerals import roughly, rounded_count
from tbwiv_core.common.text import counted
from tbwiv_core.model.kinds import Kind
from tbwiv_core.planning.confirmation import SimulatedPower
from tbwiv_core.planning.pilot import Pilot
from tbwiv_core.planning.precision import Precision
from tbwiv_core.planning.proposal import MOST_SUBJECTS, Proposal
from tbwiv_core.version import __version__

_CLOSER = 0.75  # of the pilot's gap
_FEW_SUBJECTS = 150
_OFTEN_AT_LIMITS = 0.05
_LOW_RELIABILITY, _LOW_RESOLUTION = 0.15, 0.7
_DEFINITIONS = {
    Kind.CURVATURE: "the absolute second derivative of a subject's trajectory",
    Kind.SCATTER: "the SD of a subject's readings about their trajectory",
}


def percent(share: float) -> str:
    """Write a power, which is never quite 0% or 100%."""
    if share < 0.005:
        return "under 1%"
    return "over 99%" if share >= 0.995 else f"{share:.0%}"


def subjects_answer(needed: int | None, verdict_needed: int | None) -> str:
    """Say how many subjects give 80% power."""
    return (
        f"For 80% power, one model needs {_about(needed)} subjects, and a robust verdict "
        f"{_about(verdict_needed)}."
    )


def power_answer(proposal: Proposal, power: float, verdict_power: float) -> str:
    """Say what power the proposed number of subjects gives."""
    events = round(proposal.n * proposal.event_share)
    return (
        f"With {proposal.n:,} subjects, and so about {counted(events, 'event')}, the power is "
        f"{percent(power)} for one model and {percent(verdict_power)} for a robust verdict."
    )


def simulation_answer(simulated: SimulatedPower) -> str:
    """Say what the simulated studies showed, with the Monte Carlo errors."""
    studies = f"{simulated.studies:,} simulated {'study' if simulated.studies == 1 else 'studies'}"
    answer = (
        f"In {studies}, one model found it in {simulated.power:.0%} (Monte Carlo error "
        f"{100 * simulated.power_error:.0f} points), and the verdict was robust in "
        f"{simulated.verdict_power:.0%} ({100 * simulated.verdict_power_error:.0f} points)."
    )
    if not simulated.without_estimate:
        return answer
    return (
        f"{answer} In {simulated.without_estimate:,} of them the model gave no estimate, which is "
        "counted as not finding it."
    )


def limits(pilot: Pilot) -> str:
    """Say what no plan from this pilot can know."""
    labels = pilot.labels
    return (
        "The pilot cannot speak for bends quicker than its own visits, which were about "
        f"{labels.duration(pilot.gap)} apart, or for follow-up past {labels.duration(pilot.reach)}."
    )


def cautions(pilot: Pilot, asked: Proposal, precision: Precision) -> list[Notice]:
    """Return the ways in which this design goes beyond its pilot, the gravest first."""
    labels = pilot.labels
    notices = []
    if asked.years > pilot.reach:
        fact = (
            f"The pilot's readings cover only {labels.duration(pilot.reach)}. So these figures are "
            f"for a study of that length with the same share of events, and not for one of "
            f"{labels.duration(asked.years)}."
        )
        notices.append(Notice(Caution.BEYOND_THE_PILOT, fact))
    if labels.columns.exposure_until is not None:
        fact = (
            "The pilot has an exposure window, and the plan has none. It is for a study whose "
            "visits go on during follow-up."
        )
        notices.append(Notice(Caution.BEYOND_THE_PILOT, fact))
    if asked.gap < _CLOSER * pilot.gap:
        fact = (
            "These visits are closer than the pilot's. If it missed quick bends, or errors that "
            "last from one such visit to the next, they will help less than is shown."
        )
        notices.append(Notice(Caution.BEYOND_THE_PILOT, fact))
    if _is_hard_to_measure(asked.kind, precision):
        fact = (
            f"Such visits would measure {asked.kind} poorly. The numbers of subjects are then "
            "rough, and may be out by a factor of two or more."
        )
        notices.append(Notice(Caution.ROUGH_PLAN, fact, "Confirm the design by simulation."))
    if asked.kind == Kind.CURVATURE and asked.ratio < 1:
        fact = "The power to find a protective effect of curvature can be out by 20 points or more."
        notices.append(Notice(Caution.ROUGH_PLAN, fact))
    if pilot.subjects < _FEW_SUBJECTS:
        fact = (
            f"A pilot of {pilot.subjects} subjects shows only roughly how they differ, so another "
            "like it could give a very different size."
        )
        notices.append(Notice(Caution.ROUGH_PLAN, fact))
    if pilot.share_at_limits > _OFTEN_AT_LIMITS:
        fact = (
            f"{pilot.share_at_limits:.0%} of the pilot's visits are at a floor, a ceiling or a "
            "limit. The plan assumes that none will be, which flatters it."
        )
        notices.append(Notice(Caution.ROUGH_PLAN, fact))
    return notices


def _is_hard_to_measure(kind: str, precision: Precision) -> bool:
    """Whether the design is of the sort for which the instant power proved least accurate."""
    if kind == Kind.CURVATURE and precision.resolution < _LOW_RESOLUTION:
        return True
    return precision.reliability < _LOW_RELIABILITY


def assumptions(pilot: Pilot, proposal: Proposal, reliability: float) -> str:
    """Describe the design and the method, for a protocol."""
    labels = pilot.labels
    return (
        f"The study aims to detect a hazard ratio of {proposal.ratio:g} for {labels.event} per SD "
        f"of the {proposal.kind} of {labels.marker} ({_DEFINITIONS[Kind(proposal.kind)]}), "
        "adjusted for its current level. "
        f"Subjects are seen every {labels.duration(proposal.gap).removeprefix('1 ')}, give or take "
        f"a quarter of that, for {labels.duration(proposal.years)} or until the event, which "
        f"{100 * proposal.event_share:.3g}% of them have. "
        "We assume no missed visits, loss to follow-up or competing events, and a hazard that is "
        "constant on average and log-linear in the variability. "
        f"Trajectories and noise follow a P-spline mixed model of {pilot.subjects:,} pilot "
        f"subjects, under which past readings explain {reliability:.0%} of the variance in "
        f"{proposal.kind} between subjects. The uncertainty of that model is not allowed for. "
        f"{limits(pilot)} "
        f"Power was approximated with TB-WIV {__version__}, for one joint model whose 95% interval "
        "excludes 1, and for a robust verdict, in which the association also survives adjustment "
        "for its rivals and a second method."
    )


def _about(subjects: int | None) -> str:
    if subjects is None or rounded_count(subjects) >= MOST_SUBJECTS:
        return "a million or more"
    return f"about {roughly(subjects)}"
