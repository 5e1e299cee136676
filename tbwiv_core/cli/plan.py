"""The command that says how many subjects and visits a study needs."""

from dataclasses import asdict, replace
from typing import Any

import click

from tbwiv_core.cli.cluster import cluster_options, finish_on_dask
from tbwiv_core.cli.data_options import cohort_from, data_options, readings_from, with_flags
from tbwiv_core.cli.options import Options, json_option
from tbwiv_core.cli.output import notify, show
from tbwiv_core.common.codes import Note
from tbwiv_core.common.errors import NoEvents
from tbwiv_core.common.notices import Notice
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.planning.confirmation import Replicate, SimulatedPower
from tbwiv_core.planning.pilot import Pilot
from tbwiv_core.planning.proposal import propose
from tbwiv_core.planning.sample_size import StudyPlan
from tbwiv_core.verdicts.steps import KINDS
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.confirmation import ConfirmationTask

_DESIGN_OPTIONS = ("kind", "ratio", "n", "gap", "years", "event_share")
_OUTCOME_OPTIONS = ("followup", "event", "event_date", "last_contact")
_FIGURES = ("power", "verdict_power", "needed", "verdict_needed", "reliability")


@click.command()
@data_options
@click.option("--kind", type=click.Choice(list(map(str, KINDS))), required=True)
@click.option("--ratio", type=float, required=True, help="The hazard ratio per SD to find.")
@click.option("--n", type=int, help="Subjects. [default: the pilot's, as for the next three]")
@click.option("--gap", type=float, help="The time between visits, in the pilot's unit.")
@click.option("--years", type=float, help="The length of follow-up, in the pilot's unit.")
@click.option("--event-share", type=float, help="The share with an event, between 0 and 1.")
@click.option("--simulate", type=int, default=0, metavar="K", help="Confirm it on K studies.")
@click.option("--seed", type=int, default=1, show_default=True, help="For those studies.")
@cluster_options
@json_option
def plan(as_json: bool, **options: Any) -> None:
    """How many subjects and visits does a study need? VISITS is a pilot, and needs no outcome."""
    cohort = _pilot_cohort(options)
    notify(with_flags(cohort.notices))
    pilot = Pilot.of(cohort)
    result = StudyPlan.of(
        pilot, propose(pilot, **{name: options[name] for name in _DESIGN_OPTIONS})
    )
    notify(result.cautions)
    if options["simulate"]:
        result = replace(result, simulated=_simulated(result, options))
    if as_json:
        show(_plan_json(result) | {"notices": [*map(str, cohort.notices), *result.notices]})
    else:
        show(f"{result.finding}\n\nFor a protocol:\n{result.protocol}")


def _pilot_cohort(options: Options) -> Cohort:
    """Read the pilot with its outcome, unless it has none or nobody has the event."""
    if not any(options[role] for role in _OUTCOME_OPTIONS):
        return readings_from(options)
    try:
        return cohort_from(options)
    except NoEvents as refusal:
        cohort = readings_from(options)
        notice = Notice(Note.READINGS_ONLY, f"{refusal.fact} So only the visits table was read")
        return replace(cohort, notices=(notice, *cohort.notices))


def _simulated(result: StudyPlan, options: Options) -> SimulatedPower:
    """Simulate studies of the plan's design on Dask, and return the power that they show."""
    task = ConfirmationTask.of(Store().path, result, options["simulate"], options["seed"])
    with task.lock():  # first, or an open app's worker would take it
        finish_on_dask(task.request(), Replicate.run, options)
    return task.result()


def _plan_json(result: StudyPlan) -> dict[str, Any]:
    """Return what ``plan --json`` prints, apart from the notices."""
    summary = asdict(result.proposal) | {name: getattr(result, name) for name in _FIGURES}
    summary["simulated"] = None
    if simulated := result.simulated:
        summary["simulated"] = asdict(simulated) | {
            "power_error": simulated.power_error,
            "verdict_power_error": simulated.verdict_power_error,
        }
    return summary | {
        "curves": result.curves.to_dict("records"),
        "finding": result.finding,
        "protocol": result.protocol,
    }
