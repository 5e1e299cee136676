"""A requested simulation study. Studies share their fits, so a larger plan builds on a smaller."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tbwiv_core.common.errors import Cancelled, MachineFault
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.system import usable_cores
from tbwiv_core.common.text import a_few, agreeing, counted
from tbwiv_core.common.unsaved import UNSAVED
from tbwiv_core.simulation.replicates.fitting import Record, is_result_of, run_planned
from tbwiv_core.simulation.replicates.plan import MODEL_LABELS, Plan, PlannedFit
from tbwiv_core.workspace import upgrades
from tbwiv_core.workspace.files import read_json, write_json
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.task import Task

Outcomes = Iterator[tuple[PlannedFit, Record | Exception]]
# Its second argument is told of each stage.
Runner = Callable[[Sequence[PlannedFit], Callable[[str], None]], Outcomes]


@dataclass(frozen=True, kw_only=True)
class SimulationTask(Task):
    """Without a ``runner``, its fits run one after another in this process."""

    KIND = "study"
    SHELF = "studies"
    OWNERS = ()

    plan: Plan
    runner: Runner | None = field(default=None, metadata=UNSAVED)

    @classmethod
    def request(cls, workspace: Path, plan: Plan) -> "SimulationTask":
        study = cls(folder=workspace / cls.SHELF / plan.id, plan=plan).queued()
        if len(study.records()) < len(plan.fits):  # one has been lost since it finished
            (study.folder / "result").unlink(missing_ok=True)
        return study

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
        """Of the fits that have ended so far, in the plan's order."""
        return list(filter(None, map(self._record, self.plan.fits)))

    def _path(self, planned: PlannedFit) -> Path:
        return self.workspace / "replicates" / f"{planned.id}.json"

    def _record(self, planned: PlannedFit) -> Record | None:
        """A damaged one is as good as missing: it is simply run again."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = read_json(self._path(planned))
            if is_result_of(planned, record) and not upgrades.is_machine_fault(record):
                return dict(record)
        return None

    @staticmethod
    def _upgraded(saved: dict[str, Any]) -> dict[str, Any]:
        return upgrades.simulation_request(saved)

    def _check_result(self) -> None:
        """A replicate that is damaged counts as missing, and is run again on request."""

    def _work(self, cores: int | None, report: Progress) -> None:
        fits = self.plan.fits
        missing = [planned for planned in fits if not self._record(planned)]
        done, faults = len(fits) - len(missing), {}

        def say(stage: str = "Fitting the replicates") -> None:
            report(stage, done / len(fits))

        def in_turn(fits: Sequence[PlannedFit], say: Callable[..., None]) -> Outcomes:
            for planned in fits:
                try:
                    yield planned, run_planned(planned, cores or usable_cores(), lambda *_: say())
                except Cancelled:
                    raise
                except (MachineFault, RuntimeError, MemoryError) as error:
                    yield planned, error

        say()
        (self.workspace / "replicates").mkdir(exist_ok=True)
        for planned, outcome in (self.runner or in_turn)(missing, say) if missing else ():
            if isinstance(outcome, Exception):
                faults[planned.label] = str(outcome).rstrip(".") or type(outcome).__name__
            else:
                write_json(self._path(planned), outcome)
                done += 1
            say()
        if faults:
            raise MachineFault(
                f"{counted(len(faults), 'fit')} did not finish ({a_few(faults, 3)}): "
                f"{a_few(dict.fromkeys(faults.values()), 2)}. {done:,} "
                f"{agreeing(done, 'is', 'are')} saved, and running the study again goes on from "
                "there."
            )
        (self.folder / "result").touch()
