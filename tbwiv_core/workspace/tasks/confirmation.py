"""The task that simulates a planned study. It holds the pilot's model, and none of its data."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from tbwiv_core.common.digests import UNSAVED, digest_of
from tbwiv_core.common.errors import MachineFault
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.system import usable_cores
from tbwiv_core.common.text import a_few
from tbwiv_core.model.revisions import REVISION
from tbwiv_core.planning.confirmation import Outcome, Replicate, SimulatedPower, replicates
from tbwiv_core.planning.pilot import MarkerModel
from tbwiv_core.planning.proposal import Proposal
from tbwiv_core.planning.sample_size import StudyPlan
from tbwiv_core.verdicts.steps import RULE
from tbwiv_core.workspace.converter import to_saved
from tbwiv_core.workspace.files import loading, new_folder, read_json, write_json
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.task import Task

Outcomes = Iterator[tuple[Replicate, Outcome | Exception]]
# A runner yields each replicate as it ends. It calls its second argument with each stage.
Runner = Callable[[Sequence[Replicate], Callable[[str], None]], Outcomes]

_OUTCOMES_FILE = "outcomes.json"  # by the number of the simulated study
_STAGE = "Simulating studies"


@dataclass(frozen=True, kw_only=True)
class ConfirmationTask(Task):
    """A request to confirm a plan's power by simulating it ``studies`` times.

    Each simulated study's outcome is saved as it ends, so work that is stopped goes on from there.
    Without a ``runner``, they run one after another in this process.
    """

    KIND = "simulated plan"
    SUBFOLDER = "plans"
    OWNER_FOLDERS = ()

    model: MarkerModel = field(compare=False)
    proposal: Proposal
    studies: int
    seed: int
    runner: Runner | None = field(default=None, metadata=UNSAVED)

    @classmethod
    def of(
        cls, workspace: Path, plan: StudyPlan, studies: int, seed: int = 1
    ) -> "ConfirmationTask":
        """Return the task that simulates this plan, without queueing it. It may exist already."""
        model = plan.model
        proposal = plan.proposal
        identity = [to_saved(model), asdict(proposal), studies, seed, RULE, REVISION]
        folder = workspace / cls.SUBFOLDER / digest_of(identity)
        return cls(folder=folder, model=model, proposal=proposal, studies=studies, seed=seed)

    def request(self) -> "ConfirmationTask":
        """Queue the task and return it, after refusing now a plan that would fail later."""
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
        """Return the power that the finished simulation found."""
        with loading(f"{self.KIND} {self.id}"):
            return SimulatedPower.of(list(_outcomes_in(self.folder / "result").values()))

    def _check_result(self) -> None:
        self.result()

    def _replicates(self) -> list[Replicate]:
        return replicates(self.model, self.proposal, self.studies, self.seed)

    def _work(self, cores: int | None, report: Progress) -> None:
        """Run the simulated studies that have no saved outcome, and raise if any fails."""
        outcomes: dict[int, Outcome] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError):  # none saved, or damaged
            outcomes = _outcomes_in(self.folder)

        def report_stage(stage: str = _STAGE) -> None:
            report(stage, len(outcomes) / self.studies)

        def run_in_turn(
            waiting: Sequence[Replicate], report_stage: Callable[..., None]
        ) -> Outcomes:
            for replicate in waiting:
                report_stage()
                yield replicate, replicate.run(cores or usable_cores(), report_stage)

        missing = [
            replicate for replicate in self._replicates() if replicate.number not in outcomes
        ]
        runner = self.runner or run_in_turn
        ended = runner(missing, report_stage) if missing else ()
        faults = []
        for replicate, outcome in ended:
            if isinstance(outcome, Exception):
                faults.append(str(outcome).rstrip(".") or type(outcome).__name__)
            else:
                outcomes[replicate.number] = outcome
                write_json(self.folder / _OUTCOMES_FILE, outcomes)
        if faults:
            raise MachineFault(
                f"{len(faults):,} of the simulated studies did not finish: "
                f"{a_few(dict.fromkeys(faults), 2)}.",
                "The others are saved, and running it again goes on from there.",
            )
        with new_folder(self.folder / "result") as draft:
            write_json(draft / _OUTCOMES_FILE, outcomes)


def _outcomes_in(folder: Path) -> dict[int, Outcome]:
    """Load the outcomes that are saved in this folder, by the number of the simulated study."""
    saved = read_json(folder / _OUTCOMES_FILE)
    return {int(number): Outcome(*outcome) for number, outcome in saved.items()}
