"""What goes into a report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from tbwiv_core.analysis.comparison import distinct_labels
from tbwiv_core.analysis.fit import Fit
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.engines.sampling import ENGINES
from tbwiv_core.errors import InputError
from tbwiv_core.judging.verdict import Verdict
from tbwiv_core.prediction.accuracy import Accuracy
from tbwiv_core.wording import findings
from tbwiv_core.wording.accuracy import readable_scores
from tbwiv_core.wording.disagreement import disagreements
from tbwiv_core.wording.outcomes import forecast_assumptions
from tbwiv_core.wording.tables import looic_table, proportional_table, readable_table, verdict_table
from tbwiv_core.workspace.validation_comparison import ValidationComparison


@dataclass(frozen=True, eq=False)
class Report:
    """A verdict and fits of one data set.

    ``files`` names its tables, and ``accuracy`` scores ``validated``. Ids, readings and anything
    else about one subject appear only if ``subject_level``.
    """

    name: str
    fits: Sequence[Fit]
    files: Sequence[str] = ()
    validated: ValidationComparison | None = None
    accuracy: Accuracy | None = None
    subject_level: bool = False
    verdict: Verdict | None = None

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
    def notices(self) -> list[str]:
        return [
            str(notice if self.subject_level else replace(notice, cases=()))
            for notice in self.cohort.notices
        ]

    @property
    def caveats(self) -> list[str]:
        """Each once, with the fits that it concerns unless that is all of them."""
        concerned: dict[str, list[str]] = {}
        for fit in self.fits:
            for caveat in filter(None, [findings.convergence_warning(fit), *findings.caveats(fit)]):
                concerned.setdefault(caveat, []).append(self.labels[fit.id])
        of_all = [findings.pareto_warning(*self.fits), findings.chance_warning(self.fits)]
        for warning in filter(None, [*of_all, *(self.verdict.notices if self.verdict else [])]):
            concerned[warning] = list(self.labels.values())
        return [
            caveat if len(labels) == len(self.fits) else f"{'; '.join(labels)}. {caveat}"
            for caveat, labels in concerned.items()
        ] + (self.validated.warnings + forecast_assumptions(self.cohort) if self.validated else [])

    def disagreements(self, fit: Fit) -> list[str]:
        return disagreements(fit, self.fits, [self.verdict] if self.verdict else [])

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """All of them, by title, rounded as for print."""
        tables = {"Data": self._data_table()}
        if self.verdict and len(self.verdict.ratios):
            tables["Verdict"] = verdict_table(self.verdict)
        tables |= {self.labels[fit.id]: readable_table(fit) for fit in self.fits}
        if self.fits:
            tables["Diagnostics"] = self._diagnostics_table()
            tables["Proportional hazards"] = self._proportional_table()
        if len(self.fits) > 1:
            tables["Survival LOOIC"] = looic_table(self.fits)
        if self.accuracy:
            tables["Cross-validated accuracy"] = readable_scores(self.accuracy.scores)
            tables["Differences in accuracy"] = readable_scores(self.accuracy.differences)
        return tables

    def _data_table(self) -> pd.DataFrame:
        cohort, columns, subjects = self.cohort, self.cohort.columns, self.cohort.subjects
        spreads = {
            "Visits per subject": cohort.visits["subject"].value_counts(),
            f"Time at risk ({columns.followup_label})": subjects["followup"] - subjects["entry"],
            columns.marker_label: cohort.visits["marker"],
        }
        rows = {name.title(): f"{count:,}" for name, count in cohort.counts.items()}
        for cause, own in zip(cohort.cause_names[1:], cohort.events_by_stratum[1:], strict=True):
            rows[f"Competing events, {cause}"] = f"{own.sum():,}"
        for place, stratum in enumerate(cohort.stratum_names):
            rows[f"Stratum {stratum}, subjects"] = f"{(cohort.stratum == place).sum():,}"
        for name, values in [*spreads.items(), *cohort.terms.items()]:
            if name not in spreads and values.isin([0, 1]).all():
                rows[f"{name}, subjects"] = f"{values.sum():,.0f} ({values.mean():.0%})"
            else:
                middle, lower, upper = (f"{q:.4g}" for q in values.quantile([0.5, 0.25, 0.75]))
                rows[f"{name}, median (quartiles)"] = f"{middle} ({lower} to {upper})"
        return pd.DataFrame({"Analysed": list(rows), "Value": list(rows.values())})

    def _proportional_table(self) -> pd.DataFrame:
        each = {self.labels[fit.id]: proportional_table(fit) for fit in self.fits}
        return pd.concat(each, names=["Model"]).reset_index("Model").reset_index(drop=True)

    def _diagnostics_table(self) -> pd.DataFrame:
        def row(fit: Fit) -> dict[str, str]:
            found = fit.convergence
            of_chains = {
                "Largest R-hat": f"{found.rhat:.3f}",
                "Least bulk ESS": f"{found.ess:.0f}",
                "Divergences": f"{found.divergences} of {found.iterations:,}",
            }
            return {
                "Model": self.labels[fit.id],
                "Engine": ENGINES[fit.sampling.engine],
                **(dict.fromkeys(of_chains, "") if fit.checks else of_chains),
                "High Pareto k": str(fit.loo.unreliable),
                "Passed its checks": "No" if found.problems else "Yes",
            }

        return pd.DataFrame(map(row, self.fits))
