"""What goes into a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from tbwiv_core.basis.fpca import Fpca, adjusted_visits, fpca
from tbwiv_core.cautions.of_data import data_warnings
from tbwiv_core.cautions.of_fits import NOT_SAMPLED, caveats, convergence_warning, pareto_warning
from tbwiv_core.cautions.of_fpca import fpca_cautions
from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice, present, without
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.comparison import leading_fit, ranked, unsuperseded
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels, name_briefly
from tbwiv_core.fits.subject_grid import SubjectGrid
from tbwiv_core.model.settings import FPCA_APPROACHES
from tbwiv_core.prediction.accuracy import Accuracy
from tbwiv_core.prediction.notices import forecast_assumptions
from tbwiv_core.verdicts.conclusion import among_others, conclusion, left_out
from tbwiv_core.verdicts.disagreement import disagreements, other_scale
from tbwiv_core.verdicts.notices import which_outliers
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.wording.predictive_checks import marker_finding
from tbwiv_core.workspace.history import History
from tbwiv_core.workspace.validation_comparison import ValidationComparison


@dataclass(frozen=True, eq=False)
class Report:
    """A verdict and fits of one data set, with the conclusion and caveats that every format shares.

    Attributes:
        name: The report's title.
        fits: The fits that it shows.
        files: The names of the tables that were read, the visits' first.
        validated: The cross-validation of the fits, if one was asked for.
        accuracy: The scores of that cross-validation.
        subject_level: Whether ids, readings and anything else about one subject may appear.
        verdict: The verdict that heads the report.
        group: The column that splits Table 1 and the survival curves.
        tried: All the data set's fits and verdicts, shown or not.
        history: The questions that were asked of its study.
        how: The options that read its files, such as their encoding.
        gaps: What the report lacks: results that are damaged or unfinished, or newer data.
        unfinished: The models of its comparison that have no result.
        grid: The subjects whose curves were asked for.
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
        if len({result.cohort.id for result in self._results}) != 1:
            raise InputError(
                "A report needs a verdict or at least one fit, and all of the same data set."
            )

    @property
    def cohort(self) -> Cohort:
        return self._results[0].cohort

    @property
    def _results(self) -> list[Fit | Verdict]:
        """The fits that are shown, and the verdict if there is one."""
        return [*self.fits, self.verdict] if self.verdict else [*self.fits]

    @cached_property
    def labels(self) -> dict[str, str]:
        """The name of each fit that is shown, by its id. No two are the same."""
        return distinct_labels(self.fits)

    @property
    def leading(self) -> Fit:
        """The fit that is given figures of its own, where there are several."""
        return leading_fit(self.fits)

    @property
    def entries(self) -> list[Entry]:
        """The models of the comparison, with those that have no result."""
        return [*map(Entry.of, self.fits), *self.unfinished]

    @cached_property
    def conclusion(self) -> tuple[str, list[str]]:
        """The headline, and the paragraphs behind it."""
        return conclusion(
            self.verdict, self.fits, self.all_fits, self.unfinished, self.verdicts[1:]
        )

    @property
    def is_comparison(self) -> bool:
        return len(self.fits) > 1

    @cached_property
    def fpca(self) -> tuple[Fpca, int] | None:
        """The FPCA behind the first FPCA model with the paper's noise, and the components kept.

        It is None if the report has no such model.
        """
        for fit in self.fits:
            for covariance, approach in FPCA_APPROACHES.items():
                if fit.spec.approach == approach and not fit.model.learned:
                    result = fpca(self.cohort, covariance)
                    return result, result.components(fit.spec.pve)
        return None

    @property
    def all_fits(self) -> list[Fit]:
        """The data set's fits, shown or not, each once."""
        tried = [result for result in self.tried if isinstance(result, Fit)]
        return list({fit.id: fit for fit in (*tried, *self.fits)}.values())

    @property
    def _tried_verdicts(self) -> list[Verdict]:
        return [result for result in self.tried if isinstance(result, Verdict)]

    @property
    def adjusted(self) -> list[Verdict]:
        """The verdicts that are adjusted for other markers, the newest for each set of them.

        Only those count that define curvature as the report's verdict does.
        """
        if not self.verdict:
            return []
        curvature = (self.verdict.wiv, self.verdict.window)
        newest = {}
        for verdict in [*self._tried_verdicts, self.verdict]:
            if verdict.adjusted_for and (verdict.wiv, verdict.window) == curvature:
                newest[verdict.label] = verdict
        return list(newest.values())

    @property
    def verdicts(self) -> list[Verdict]:
        """The report's verdict, and then any others that are adjusted for further markers."""
        if not self.verdict:
            return []
        others = [verdict for verdict in self.adjusted if verdict.label != self.verdict.label]
        return [self.verdict, *others]

    @property
    def notices(self) -> list[Notice]:
        """The cohort's notices, which name rows or subjects only if ``subject_level``."""
        if self.subject_level:
            return list(self.cohort.notices)
        return [replace(notice, cases=()) for notice in self.cohort.notices]

    @cached_property
    def caveats(self) -> list[str]:
        """The warnings' facts, without their advice on using the app."""
        return list(dict.fromkeys(warning.statement for warning in self.warnings))

    @cached_property
    def warnings(self) -> list[Notice]:
        """Every warning that the app gives about these data and results, each once."""
        warnings = [notice for notice in self.notices if notice.is_doubt]
        # Each result counts the events against its own terms.
        warnings += without(data_warnings(self.cohort), Caution.FEW_EVENTS)
        if self.verdict:
            warnings += self.verdict.all_remarks
            if self.subject_level:
                warnings += which_outliers(self.verdict.outliers)
        if self.fpca:
            warnings += fpca_cautions(self.fpca[0], adjusted_visits(self.cohort))
        warnings += self._fit_warnings
        warnings += present(pareto_warning(*ranked(self.fits)))
        tried_fits = unsuperseded(self.all_fits)
        warnings += left_out(self.fits, tried_fits, self.verdict, self._tried_verdicts)
        warnings += self.gaps
        warnings += present(self.history.subgroup_caveat, among_others(len(self.history.table)))
        if self.validated:
            warnings += self.validated.warnings
            warnings += forecast_assumptions(self.cohort)

        by_text: dict[str, Notice] = {}  # a saved verdict may have the same one with no code
        for warning in warnings:
            by_text.setdefault(str(warning), warning)
        return list(by_text.values())

    @property
    def _fit_warnings(self) -> list[Notice]:
        """The fits' caveats. Unless one concerns every result, it is headed by its fits' names."""
        fits_by_caveat: dict[Notice, list[Fit]] = {}
        for fit in self.fits:
            for caveat in self._caveats_of(fit):
                fits_by_caveat.setdefault(caveat, []).append(fit)
        return [
            caveat
            if len(fits) == len(self._results)
            else caveat.about(name_briefly(fits, self.fits))
            for caveat, fits in fits_by_caveat.items()
        ]

    def _caveats_of(self, fit: Fit) -> list[Notice]:
        """Return one fit's caveats. A doubtful fit has just one, which says why it is left out."""
        if doubt := convergence_warning(fit):
            return [replace(doubt, fact=f"{doubt.fact} It takes no part in the findings.")]
        return present(
            other_scale(fit, [self.verdict] if self.verdict else []),
            NOT_SAMPLED if fit in unsuperseded(self.all_fits) and fit.checks else None,
            *caveats(fit),
            self._marker_misfit(fit),
        )

    def _marker_misfit(self, fit: Fit) -> Notice | None:
        """Warn if the fit fails a predictive check of the marker.

        Among several fits the words are the same for all, so that it is said once. A table then has
        the particulars.
        """
        check = fit.marker_check
        if check is None or not check.checks["side"].any():
            return None
        in_short = "The readings' wobble is not fully reproduced, as the supplement's checks show."
        return Notice(
            Caution.MARKER_MISFIT, in_short if self.is_comparison else marker_finding(check)
        )

    def disagreements(self, fit: Fit) -> list[str]:
        """Return a sentence for each way that the verdict or other fits disagree with this one."""
        return disagreements(fit, self.all_fits, [self.verdict] if self.verdict else [])
