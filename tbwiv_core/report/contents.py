"""What goes into a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from tbwiv_core.basis.fpca import Fpca, adjusted_visits, fpca
from tbwiv_core.cautions.of_data import data_warnings
from tbwiv_core.cautions.of_fits import NOT_SAMPLED, caveats, convergence_warning, pareto_warning
from tbwiv_core.cautions.of_fpca import fpca_cautions
from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice, present, without
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.sampling import ENGINES
from tbwiv_core.exploration.groups import groups_by
from tbwiv_core.fits.comparison import in_table_order, leading_fit, ranked, unsuperseded
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels, in_brief
from tbwiv_core.fits.subject_grid import SubjectGrid
from tbwiv_core.model.settings import FPCA_APPROACHES
from tbwiv_core.prediction.accuracy import Accuracy
from tbwiv_core.prediction.notices import forecast_assumptions
from tbwiv_core.prediction.sentences import readable_scores
from tbwiv_core.verdicts import explained, guide
from tbwiv_core.verdicts.conclusion import among_others, conclusion, left_out
from tbwiv_core.verdicts.disagreement import disagreements, other_scale
from tbwiv_core.verdicts.notices import which_outliers
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.wording.components import readable_spectrum
from tbwiv_core.wording.endings import looic_cells
from tbwiv_core.wording.posterior_table import POSTERIOR_NOTE, posterior_panels
from tbwiv_core.wording.predictive_checks import marker_finding, marker_table
from tbwiv_core.wording.ranking import gains_table
from tbwiv_core.wording.study import baseline_table, flow_table
from tbwiv_core.wording.tables import looic_table, models_table, proportional_table, readable_table
from tbwiv_core.workspace.history import History
from tbwiv_core.workspace.validation_comparison import ValidationComparison

SOUND = "Computation is sound"

# The titles of the tables that follow the paper's section 5.
FPCA_TABLE = "Principal components"
POSTERIORS = "Posteriors of all models"
LOOIC_GRID = "LOOIC by model"
GAINS = "Gains from variability"

STEPS = "Verdict"  # a workbook's sheet has had this name since before it had the grades
GRADES = "Grades of the verdict"
RATIOS = "Hazard ratios by model"


@dataclass(frozen=True, eq=False)
class Report:
    """A verdict and fits of one data set.

    ``files`` names its tables, and ``accuracy`` scores ``validated``. Ids, readings and anything
    else about one subject appear only if ``subject_level``. ``group`` is the column that splits
    Table 1 and the survival curves. ``tried`` has all the data set's results, shown or not.
    ``history`` has its study's questions, and ``how`` the options that read its files.
    ``gaps`` says what it lacks: results that are damaged or unfinished, or newer data.
    ``unfinished`` has the models of its comparison that have no result, and ``grid`` the subjects
    whose curves were asked for.
    """

    name: str
    fits: Sequence[Fit]
    files: Sequence[str] = ()
    validated: ValidationComparison | None = None
    accuracy: Accuracy | None = None
    subject_level: bool = False
    verdict: Verdict | None = None
    group: str | None = None
    tried: Sequence[Fit | Verdict] = ()
    history: History = field(default_factory=History)
    how: Mapping[str, str] = field(default_factory=dict)
    gaps: Sequence[Notice] = ()
    unfinished: Sequence[Entry] = ()
    grid: SubjectGrid | None = None

    def __post_init__(self) -> None:
        if len({each.cohort.id for each in self._results}) != 1:
            raise InputError(
                "A report needs a verdict or at least one fit, and all of the same data set."
            )

    @property
    def cohort(self) -> Cohort:
        return self._results[0].cohort

    @property
    def _results(self) -> list[Fit | Verdict]:
        return [*self.fits, *filter(None, [self.verdict])]

    @cached_property
    def labels(self) -> dict[str, str]:
        return distinct_labels(self.fits)

    @property
    def leading(self) -> Fit:
        return leading_fit(self.fits)

    @property
    def entries(self) -> list[Entry]:
        return [*map(Entry.of, self.fits), *self.unfinished]

    @cached_property
    def conclusion(self) -> tuple[str, list[str]]:
        return conclusion(
            self.verdict, self.fits, self.every_fit, self.unfinished, self.verdicts[1:]
        )

    @property
    def is_comparison(self) -> bool:
        return len(self.fits) > 1

    @cached_property
    def fpca(self) -> tuple[Fpca, int] | None:
        """The FPCA behind the first model that has the paper's noise, and how many it keeps."""
        for fit in self.fits:
            for covariance, approach in FPCA_APPROACHES.items():
                if fit.spec.approach == approach and not fit.model.learned:
                    result = fpca(self.cohort, covariance)
                    return result, result.components(fit.spec.pve)
        return None

    @property
    def every_fit(self) -> list[Fit]:
        others = [each for each in self.tried if isinstance(each, Fit)]
        return list({fit.id: fit for fit in (*others, *self.fits)}.values())

    @property
    def adjusted(self) -> list[Verdict]:
        """The newest verdict for each set of other markers, with the same curvature as its own."""
        if not (own := self.verdict):
            return []
        verdicts = [each for each in (*self.tried, own) if isinstance(each, Verdict)]
        alike = (each for each in verdicts if (each.wiv, each.window) == (own.wiv, own.window))
        return list({each.label: each for each in alike if each.adjusted_for}.values())

    @property
    def verdicts(self) -> list[Verdict]:
        """Its own, and then any others that are adjusted for further markers."""
        if not (own := self.verdict):
            return []
        return [own, *(each for each in self.adjusted if each.label != own.label)]

    @property
    def notices(self) -> list[Notice]:
        return [n if self.subject_level else replace(n, cases=()) for n in self.cohort.notices]

    @cached_property
    def caveats(self) -> list[str]:
        """The warnings' facts, without their advice on using the app."""
        return list(dict.fromkeys(warning.statement for warning in self.warnings))

    @cached_property
    def warnings(self) -> list[Notice]:
        """Each of the app's, once."""
        verdicts = [each for each in self.tried if isinstance(each, Verdict)]
        warnings = present(
            *(notice for notice in self.notices if notice.is_doubt),
            *without(data_warnings(self.cohort), Caution.FEW_EVENTS),  # each result counts its own
            *(self.verdict.all_remarks if self.verdict else []),
            *(which_outliers(self.verdict.outliers) if self.verdict and self.subject_level else []),
            *(fpca_cautions(self.fpca[0], adjusted_visits(self.cohort)) if self.fpca else []),
            *self._of_fits,
            pareto_warning(*ranked(self.fits)),
            *left_out(self.fits, unsuperseded(self.every_fit), self.verdict, verdicts),
            *self.gaps,
            self.history.of_everyone,
            among_others(len(self.history.table)),
            *(self.validated.warnings if self.validated else []),
            *(forecast_assumptions(self.cohort) if self.validated else []),
        )
        by_text: dict[str, Notice] = {}  # a saved verdict may have the same one with no code
        for warning in warnings:
            by_text.setdefault(str(warning), warning)
        return list(by_text.values())

    @property
    def _of_fits(self) -> list[Notice]:
        """Each caveat of a fit, headed by the fits that it concerns unless that is everything."""
        concerned: dict[Notice, list[Fit]] = {}
        for fit in self.fits:
            for caveat in self._caveats_of(fit):
                concerned.setdefault(caveat, []).append(fit)
        return [
            caveat if len(fits) == len(self._results) else caveat.about(in_brief(fits, self.fits))
            for caveat, fits in concerned.items()
        ]

    def _caveats_of(self, fit: Fit) -> list[Notice]:
        if doubt := convergence_warning(fit):
            return [replace(doubt, fact=f"{doubt.fact} It takes no part in the findings.")]
        return present(
            other_scale(fit, [self.verdict] if self.verdict else []),
            NOT_SAMPLED if fit in unsuperseded(self.every_fit) and fit.checks else None,
            *caveats(fit),
            self._marker_misfit(fit),
        )

    def _marker_misfit(self, fit: Fit) -> Notice | None:
        """Among several fits it is said once for all, and a table has the particulars."""
        check = fit.marker_check
        if check is None or not check.checks["side"].any():
            return None
        in_short = "The readings' wobble is not fully reproduced, as the supplement's checks show."
        return Notice(
            Caution.MARKER_MISFIT, in_short if self.is_comparison else marker_finding(check)
        )

    def disagreements(self, fit: Fit) -> list[str]:
        return disagreements(fit, self.every_fit, [self.verdict] if self.verdict else [])

    def printed_estimates(self, fit: Fit) -> pd.DataFrame:
        """For a page, which has the worst of the chains' diagnostics in a table of their own."""
        table = self.tables[self.labels[fit.id]]
        return table.drop(
            columns=["SD", "P(> 0)", "R-hat", "Bulk ESS", "Tail ESS"], errors="ignore"
        )

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """All of them, by title, rounded as for print."""
        return self.main_tables | self.further_tables

    @cached_property
    def main_tables(self) -> dict[str, pd.DataFrame]:
        """Scripts may read a workbook's sheets by number, so a new table is a further one."""
        tables = {"Data": baseline_table(self.cohort, groups_by(self.cohort, self.group))}
        tables |= {self.labels[fit.id]: readable_table(fit) for fit in self.fits}
        if self.fits:
            tables["Diagnostics"] = self._diagnostics_table()
        if len(self.fits) > 1:
            tables["Survival LOOIC"] = looic_table(self.fits)
        if self.accuracy:
            tables["Cross-validated accuracy"] = readable_scores(self.accuracy.scores)
            tables["Differences in accuracy"] = readable_scores(self.accuracy.differences)
        return tables

    @cached_property
    def further_tables(self) -> dict[str, pd.DataFrame]:
        tables = {"Flow of subjects": flow_table(self.cohort)}
        if self.verdict and len(self.verdict.ratios):
            tables[STEPS] = guide.table(self.verdict)
        by_fit = {
            "Proportional hazards": {fit.id: proportional_table(fit) for fit in self.fits},
            "Marker checks": {
                fit.id: marker_table(fit.marker_check) for fit in self.fits if fit.marker_check
            },
        }
        return (
            tables
            | {title: self._stacked(each) for title, each in by_fit.items() if each}
            | self._of_details
            | self._of_comparison
            | self._of_findings
        )

    @property
    def _of_findings(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if fits := in_table_order(ranked(self.fits)):
            tables[RATIOS] = models_table(fits, self.labels)
        if self.verdicts:
            tables[GRADES] = pd.concat(map(guide.brief_table, self.verdicts)).fillna("")
        return tables

    @property
    def notes(self) -> dict[str, str]:
        """What must stand under a table in every format, by the table's title."""
        notes = {
            "Quartiles": explained.GRADED_NOTE,
            "Absolute risks": explained.RISKS_NOTE,
            POSTERIORS: POSTERIOR_NOTE,
        }
        if self.verdict:
            notes |= {GRADES: guide.PUBLISHED, STEPS: guide.holds_note(self.verdict)}
            for column in self.verdict.subgroups:
                notes[f"Subgroups by {column}"] = explained.SUBGROUPS_NOTE
        return notes

    @property
    def _of_comparison(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if self.fpca:
            tables[FPCA_TABLE] = readable_spectrum(*self.fpca)
        if self.is_comparison:
            tables[LOOIC_GRID] = looic_cells(self.entries)
            tables[GAINS] = gains_table(self.entries)
            tables |= self.posterior_panels
        return {title: table for title, table in tables.items() if len(table)}

    @cached_property
    def posterior_panels(self) -> dict[str, pd.DataFrame]:
        """The paper's Table 4, in as many panels as a page needs, by their titles."""
        panels = posterior_panels(ranked(self.fits)) if ranked(self.fits) else []
        return {
            f"{POSTERIORS}, part {number}" if number > 1 else POSTERIORS: panel
            for number, panel in enumerate(panels, 1)
        }

    @property
    def _of_details(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if (verdict := self.verdict) and verdict.details:
            tables["Quartiles"] = explained.quartile_table(verdict)
            tables["Absolute risks"] = explained.risk_table(verdict)
            for column in verdict.subgroups:
                tables[f"Subgroups by {column}"] = explained.subgroup_table(verdict, column)
        if len(self.history.table) > 1:
            tables["Questions asked"] = self.history.table
        return {title: table for title, table in tables.items() if len(table)}

    def _stacked(self, by_fit: dict[str, pd.DataFrame]) -> pd.DataFrame:
        """Each fit's rows, indented under its name."""
        rows = []
        for id, table in by_fit.items():
            rows.append([self.labels[id], *[""] * (table.shape[1] - 1)])
            rows += [[f"  {first}", *rest] for first, *rest in table.to_numpy()]
        return pd.DataFrame(rows, columns=table.columns)

    def _diagnostics_table(self) -> pd.DataFrame:
        def row(fit: Fit) -> dict[str, str]:
            found = fit.convergence
            of_chains = {
                "Largest R-hat": f"{found.rhat:.3f}",
                "Least bulk ESS": f"{found.ess:.0f}",
                "Divergences": f"{found.divergences} of {found.iterations:,}",
            }
            failed = ""
            if check := fit.marker_check:
                failed = f"{check.checks['side'].astype(bool).sum()} of {len(check.checks)}"
            return {
                "Model": self.labels[fit.id],
                "Engine": ENGINES[fit.engine],
                **(dict.fromkeys(of_chains, "") if fit.checks else of_chains),
                "High Pareto k": str(fit.loo.unreliable),
                SOUND: "No" if found.problems else "Yes",
                "Marker checks failed": failed,
            }

        table = pd.DataFrame(map(row, self.fits))
        return table.loc[:, (table != "").any()]
