"""A requested simulation of a planned study. It holds the pilot's model, and none of its data."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from tbwiv_core.common.digests import digest_of
from tbwiv_core.common.errors import MachineFault
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.system import usable_cores
from tbwiv_core.common.text import a_few
from tbwiv_core.common.unsaved import UNSAVED
from tbwiv_core.model.revisions import REVISION
from tbwiv_core.planning.confirmation import Outcome, Replicate, SimulatedPower, replicates
from tbwiv_core.planning.pilot import MarkerModel
from tbwiv_core.planning.proposal import Proposal
from tbwiv_core.planning.sample_size import StudyPlan
from tbwiv_core.verdicts.plan import RULE
from tbwiv_core.workspace.converter import to_saved
from tbwiv_core.workspace.files import new_folder, read_json, reading, write_json
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.task import Task

Ended = Iterator[tuple[Replicate, Outcome | Exception]]
Runner = Callable[[Sequence[Replicate], Callable[[str], None]], Ended]

_OUTCOMES = "outcomes.json"  # by the number of the study
_STAGE = "Simulating studies"


@dataclass(frozen=True, kw_only=True)
class ConfirmationTask(Task):
    """Each study's outcome is saved as it ends, so work that is stopped goes on from there.

    Without a ``runner``, the studies run one after another in this process.
    """

    KIND = "simulated plan"
    SHELF = "plans"
    OWNERS = ()

    model: MarkerModel = field(compare=False)
    proposal: Proposal
    studies: int
    seed: int
    runner: Runner | None = field(default=None, metadata=UNSAVED)

    @classmethod
    def of(
        cls, workspace: Path, plan: StudyPlan, studies: int, seed: int = 1
    ) -> "ConfirmationTask":
        """Describe the simulation of this plan, which may or may not have been asked for yet."""
        model, proposal = plan.model, plan.proposal
        identity = [to_saved(model), asdict(proposal), studies, seed, RULE, REVISION]
        folder = workspace / cls.SHELF / digest_of(identity)
        return cls(folder=folder, model=model, proposal=proposal, studies=studies, seed=seed)

    def request(self) -> "ConfirmationTask":
        """Queue it, after refusing now what would fail later."""
        self._replicates()
        return self.queued()

    @property
    def label(self) -> str:
        proposal = self.proposal
        return (
            f"Power for {proposal.kind}: ratio {proposal.ratio:g}, {proposal.n:,} subjects, "
            f"gap {proposal.gap:g}"
        )

    @property
    def size(self) -> str:
        return f"{self.studies:,} simulated"

    @property
    def lane(self) -> Lane:
        return Lane.LONG

    def result(self) -> SimulatedPower:
        with reading(f"{self.KIND} {self.id}"):
            return SimulatedPower.of(list(_outcomes_in(self.folder / "result").values()))

    def _check_result(self) -> None:
        self.result()

    def _replicates(self) -> list[Replicate]:
        return replicates(self.model, self.proposal, self.studies, self.seed)

    def _work(self, cores: int | None, report: Progress) -> None:
        outcomes: dict[int, Outcome] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError):  # it simply starts afresh
            outcomes = _outcomes_in(self.folder)

        def say(stage: str = _STAGE) -> None:
            report(stage, len(outcomes) / self.studies)

        def in_turn(waiting: Sequence[Replicate], say: Callable[..., None]) -> Ended:
            for replicate in waiting:
                say()
                yield replicate, replicate.run(cores or usable_cores(), say)

        missing = [each for each in self._replicates() if each.number not in outcomes]
        faults = []
        for replicate, outcome in (self.runner or in_turn)(missing, say) if missing else ():
            if isinstance(outcome, Exception):
                faults.append(str(outcome).rstrip(".") or type(outcome).__name__)
            else:
                outcomes[replicate.number] = outcome
                write_json(self.folder / _OUTCOMES, outcomes)
        if faults:
            raise MachineFault(
                f"{len(faults):,} of the simulated studies did not finish: "
                f"{a_few(dict.fromkeys(faults), 2)}.",
                "The others are saved, and running it again goes on from there.",
            )
        with new_folder(self.folder / "result") as draft:
            write_json(draft / _OUTCOMES, outcomes)


def _outcomes_in(folder: Path) -> dict[int, Outcome]:
    saved = read_json(folder / _OUTCOMES)
    return {int(number): Outcome(*outcome) for number, outcome in saved.items()}
