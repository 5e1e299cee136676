"""A requested simulation study. Studies share their fits, so a larger plan builds on a smaller."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tbwiv_core.digests import settings_of
from tbwiv_core.errors import Cancelled, MachineFault
from tbwiv_core.fitting import usable_cores
from tbwiv_core.progress import Progress
from tbwiv_core.simulation_study.plan import Plan, Trial
from tbwiv_core.simulation_study.trial import Record, is_result_of, run_trial
from tbwiv_core.text import a_few, agreeing, counted
from tbwiv_core.workspace.files import read_json, write_json
from tbwiv_core.workspace.lanes import Lane
from tbwiv_core.workspace.tasks import Task

Outcomes = Iterator[tuple[Trial, Record | Exception]]
Runner = Callable[[Sequence[Trial], Callable[[str], None]], Outcomes]  # which is told of stages


@dataclass(frozen=True)
class SimulationTask(Task):
    """Without a ``runner``, its fits run one after another in this process."""

    KIND = "study"
    PLACE = "studies"

    plan: Plan
    runner: Runner | None = None

    @classmethod
    def request(cls, workspace: Path, plan: Plan) -> "SimulationTask":
        study = cls.queue(workspace / cls.PLACE / plan.id, {"plan": settings_of(plan)})
        if len(study.records()) < len(plan.trials):  # one has been lost since it finished
            (study.folder / "result").unlink(missing_ok=True)
        return study

    @staticmethod
    def _details(saved: dict[str, Any]) -> tuple[Any, ...]:
        return (Plan.from_dict(saved["plan"]),)

    @property
    def label(self) -> str:
        return self.plan.label

    @property
    def size(self) -> str:
        return (
            f"{counted(len(self.plan.models), 'model')}, "
            f"{self.plan.replicates} × {self.plan.n} subjects"
            + ", instant"
            * self.plan.sampling.is_instant
        )

    @property
    def lane(self) -> Lane:
        return Lane.LONG

    def records(self) -> list[Record]:
        """Of the fits that have ended so far, in the plan's order."""
        return list(filter(None, map(self._record, self.plan.trials)))

    def _path(self, trial: Trial) -> Path:
        return self.workspace / "replicates" / f"{trial.id}.json"

    def _record(self, trial: Trial) -> Record | None:
        """A damaged one is as good as missing: it is simply run again."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            if is_result_of(trial, record := read_json(self._path(trial))):
                return dict(record)
        return None

    def _work(self, cores: int | None, report: Progress) -> None:
        trials = self.plan.trials
        missing = [trial for trial in trials if not self._record(trial)]
        done, faults = len(trials) - len(missing), {}

        def say(stage: str = "Fitting the replicates") -> None:
            report(stage, done / len(trials))

        def in_turn(trials: Sequence[Trial], say: Callable[..., None]) -> Outcomes:
            for trial in trials:
                try:
                    yield trial, run_trial(trial, cores or usable_cores(), lambda *_: say())
                except Cancelled:
                    raise
                except (MachineFault, RuntimeError, MemoryError) as error:
                    yield trial, error

        say()
        (self.workspace / "replicates").mkdir(exist_ok=True)
        for trial, outcome in (self.runner or in_turn)(missing, say) if missing else ():
            if isinstance(outcome, Exception):
                faults[trial.label] = str(outcome).rstrip(".") or type(outcome).__name__
            else:
                write_json(self._path(trial), outcome)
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
