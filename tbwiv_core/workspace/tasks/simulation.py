"""The task that runs a simulation study. Such tasks share fits, so a larger plan reuses them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tbwiv_core.common.digests import UNSAVED
from tbwiv_core.common.errors import Cancelled, MachineFault
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.system import usable_cores
from tbwiv_core.common.text import a_few, agreeing, counted
from tbwiv_core.simulation.replicates.fitting import Record, is_result_of, run_planned
from tbwiv_core.simulation.replicates.grid import MODEL_LABELS, PlannedFit, SimulationGrid
from tbwiv_core.workspace import upgrades
from tbwiv_core.workspace.files import read_json, write_json
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.task import Task

Outcomes = Iterator[tuple[PlannedFit, Record | Exception]]
# A runner yields each fit as it ends. It calls its second argument with each stage.
Runner = Callable[[Sequence[PlannedFit], Callable[[str], None]], Outcomes]


@dataclass(frozen=True, kw_only=True)
class SimulationTask(Task):
    """A request for a simulation study. Without a ``runner``, it fits in turn in this process."""

    KIND = "study"
    SUBFOLDER = "studies"
    OWNER_FOLDERS = ()

    plan: SimulationGrid
    runner: Runner | None = field(default=None, metadata=UNSAVED)

    @classmethod
    def request(cls, workspace: Path, plan: SimulationGrid) -> "SimulationTask":
        """Queue the simulation study, unless it is done and whole, and return its task."""
        task = cls(folder=workspace / cls.SUBFOLDER / plan.id, plan=plan).queued()
        if len(task.records()) < len(plan.fits):  # a fit may have been lost since it finished
            (task.folder / "result").unlink(missing_ok=True)
            task.restart()
        return task

    @property
    def label(self) -> str:
        plan = self.plan
        models = ", ".join(MODEL_LABELS[name] for name in plan.models)
        return f"{plan.label}; {plan.replicates} × {plan.n} subjects; {models}; {self.size}"

    @property
    def size(self) -> str:
        seed = self.plan.sampling.seed
        return self.plan.sampling.size + ("" if seed == 1 else f", seed {seed}")

    @property
    def lane(self) -> Lane:
        return Lane.LONG

    def records(self) -> list[Record]:
        """Return the records of the fits that have ended so far, in the plan's order."""
        return list(filter(None, map(self._load_record, self.plan.fits)))

    def _record_path(self, planned: PlannedFit) -> Path:
        return self.workspace / "replicates" / f"{planned.id}.json"

    def _load_record(self, planned: PlannedFit) -> Record | None:
        """Load a fit's record, or return None if it is missing or damaged, so that it is rerun."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = read_json(self._record_path(planned))
            if is_result_of(planned, record) and not upgrades.is_machine_fault(record):
                return dict(record)
        return None

    @staticmethod
    def _upgraded(saved: dict[str, Any]) -> dict[str, Any]:
        return upgrades.simulation_request(saved)

    def _check_result(self) -> None:
        """Check nothing, since a damaged fit counts as missing and is run again on request."""

    def _work(self, cores: int | None, report: Progress) -> None:
        """Run the planned fits that have no saved record, and raise at the end if any failed."""
        fits = self.plan.fits
        missing = [planned for planned in fits if not self._load_record(planned)]
        done = len(fits) - len(missing)

        def report_stage(stage: str = "Fitting the replicates") -> None:
            report(stage, done / len(fits))

        def run_in_turn(
            waiting: Sequence[PlannedFit], report_stage: Callable[..., None]
        ) -> Outcomes:
            for planned in waiting:
                try:
                    yield (
                        planned,
                        run_planned(planned, cores or usable_cores(), lambda *_: report_stage()),
                    )
                except Cancelled:
                    raise
                except (MachineFault, RuntimeError, MemoryError) as error:
                    yield planned, error

        report_stage()
        (self.workspace / "replicates").mkdir(exist_ok=True)
        runner = self.runner or run_in_turn
        ended = runner(missing, report_stage) if missing else ()
        faults = {}
        for planned, outcome in ended:
            if isinstance(outcome, Exception):
                faults[planned.label] = str(outcome).rstrip(".") or type(outcome).__name__
            else:
                write_json(self._record_path(planned), outcome)
                done += 1
            report_stage()
        if faults:
            raise MachineFault(
                f"{counted(len(faults), 'fit')} did not finish ({a_few(faults, 3)}): "
                f"{a_few(dict.fromkeys(faults.values()), 2)}. {done:,} "
                f"{agreeing(done, 'is', 'are')} saved, and running the study again goes on from "
                "there."
            )
        (self.folder / "result").touch()
