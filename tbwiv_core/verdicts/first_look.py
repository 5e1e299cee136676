"""All that can be said of a study before any joint model is fitted."""

from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from tbwiv_core.common.notices import Notice
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.verdicts import notices, sentences
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.finding import Finding
from tbwiv_core.verdicts.plan import KINDS
from tbwiv_core.verdicts.readings import Readings


@dataclass(frozen=True)
class FirstLook:
    """Its sentences are by kind.

    Attributes:
        outlook: What the study could show. It never looks at whose readings went with an event.
        provisional: What the method that sees only the past finds.
        log_shift: None unless the plan, and not the user, took the marker's log.
    """

    outlook: dict[str, str]
    provisional: dict[str, str]
    notices: list[Notice]
    outliers: list[str]
    log_shift: float | None

    @classmethod
    def of(cls, cohort: Cohort, evidence: Evidence) -> "FirstLook":
        readings, findings = evidence.readings, {kind: Finding(evidence, kind) for kind in KINDS}
        analysed = readings.cohort.columns
        log_shift = None if analysed.log == cohort.columns.log else analysed.log_shift
        return cls(
            {kind: sentences.outlook(each) for kind, each in findings.items()},
            {kind: sentences.provisional(each) for kind, each in findings.items()},
            notices.of_readings(readings, log_shift),
            readings.outliers,
            log_shift,
        )


def first_look(cohort: Cohort, plain: ModelSpec) -> FirstLook:
    check_fittable(cohort)
    with threadpool_limits(1):
        return FirstLook.of(cohort, Evidence(Readings(cohort).on_best_scale(), plain))
