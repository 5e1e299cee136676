"""All that can be said of a study before any joint model is fitted."""

from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from tbwiv_core.common.notices import Notice
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.verdicts import notices, sentences
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.grading import Grading
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import KINDS


@dataclass(frozen=True)
class FirstLook:
    """The sentences and notices that a user sees while the joint models are still to come.

    Attributes:
        detectability: By kind, what the study could show. It never uses whose readings went with
            an event.
        provisional: By kind, what the method that sees only the past finds.
        outliers: The subject and time of each outlying reading.
        log_shift: If the verdict, and not the user, took the marker's log, what it added first.
    """

    detectability: dict[str, str]
    provisional: dict[str, str]
    notices: list[Notice]
    outliers: list[str]
    log_shift: float | None

    @classmethod
    def of(cls, cohort: Cohort, evidence: Evidence) -> "FirstLook":
        """Look at the evidence, which may have the log of the marker in the user's ``cohort``."""
        readings = evidence.readings
        gradings = {kind: Grading(evidence, kind) for kind in KINDS}
        analysed = readings.cohort.columns
        log_shift = None if analysed.log == cohort.columns.log else analysed.log_shift
        return cls(
            {kind: sentences.what_could_be_shown(grading) for kind, grading in gradings.items()},
            {kind: sentences.provisional(grading) for kind, grading in gradings.items()},
            notices.of_readings(readings, log_shift),
            readings.outliers,
            log_shift,
        )


def first_look(cohort: Cohort, base_spec: ModelSpec) -> FirstLook:
    """Return the first look at a cohort, or refuse one that is too small to fit."""
    check_fittable(cohort)
    with threadpool_limits(1):
        return FirstLook.of(cohort, Evidence(Readings(cohort).on_best_scale(), base_spec))
