"""Several models, cross-validated on the same folds and scored side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.progress import Progress
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import request_labels
from tbwiv_core.model.revisions import faults
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.prediction.accuracy import Accuracy, assess
from tbwiv_core.prediction.folds import held_out_risks
from tbwiv_core.prediction.forecast import Forecaster
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.validation import ValidationTask


def request_validations(
    dataset: Dataset, fits: Sequence[Fit], folds: int, seed: int
) -> list[ValidationTask]:
    """Of each fit's model, and of the same without variability as its yardstick."""
    if strangers := [fit.id for fit in fits if fit.cohort.id != dataset.id]:
        raise InputError(f"Fit {strangers[0]} is of another data set. Validate each set apart.")
    return [ValidationTask.request(dataset, *each, folds, seed) for each in _entries(fits)]


def finished_comparisons(
    cohort: Cohort, validations: Sequence[ValidationTask], fits: Sequence[Fit] | None = None
) -> list["ValidationComparison"]:
    """One for each way of dealing the folds, and only of these fits' models if any are given."""
    groups: dict[tuple[int, int], list[ValidationTask]] = {}
    for each in validations:
        wanted = fits is None or (each.spec, each.sampling) in _entries(fits)
        if wanted and each.status().state == State.DONE:
            groups.setdefault((each.folds, each.seed), []).append(each)
    return [ValidationComparison(cohort, group) for group in groups.values()]


def _entries(fits: Sequence[Fit]) -> list[tuple[ModelSpec, Sampling]]:
    """The folds of a Stan fit are sampled by the built-in engine: the model is the same."""
    return list(
        dict.fromkeys(
            (
                spec,
                replace(fit.sampling, engine="builtin")
                if fit.sampling.engine == "stan"
                else fit.sampling,
            )
            for fit in fits
            for spec in filter(None, (fit.spec, fit.spec.yardstick))
        )
    )


@dataclass(frozen=True, eq=False)
class ValidationComparison:
    """The validations have finished, and share their folds."""

    cohort: Cohort
    validations: Sequence[ValidationTask]

    @property
    def label(self) -> str:
        return f"{self.validations[0].folds} folds, seed {self.validations[0].seed}"

    @property
    def specs(self) -> dict[str, ModelSpec]:
        return {label: each.spec for label, each in self.by_label.items()}

    @cached_property
    def by_label(self) -> dict[str, ValidationTask]:
        """By label, with those that have variability first."""
        ordered = sorted(self.validations, key=lambda each: not each.spec.has_variability)
        labels = request_labels([(each.spec, each.sampling) for each in ordered])
        return dict(zip(labels, ordered, strict=True))

    @cached_property
    def forecasters(self) -> dict[str, list[Forecaster]]:
        return {label: each.forecasters() for label, each in self.by_label.items()}

    @property
    def twins(self) -> dict[str, str]:
        """For each model with variability, the same one without."""
        labels = {(each.spec, each.sampling): label for label, each in self.by_label.items()}
        return {
            label: labels[twin]
            for (spec, sampling), label in labels.items()
            if spec.yardstick and (twin := (spec.yardstick, sampling)) in labels
        }

    @property
    def warnings(self) -> list[Notice]:
        notices = []
        for label, folds in self.forecasters.items():
            if count := sum(not fold.converged for fold in folds):
                failed = f"{count} of {len(folds)} folds"
                fact = f"{label}: it did not converge or pass its checks in {failed}."
                notices.append(Notice(Caution.DOUBTFUL_FOLDS, fact))
            if any(faults(fold.model.spec, fold.revision) for fold in folds):
                fact = f"{label} was cross-validated under an earlier revision of its model."
                notices.append(Notice(Caution.EARLIER_REVISION, fact, "Run it again."))
        return notices

    def accuracy(
        self, landmark: float, horizon: float, progress: Progress | None = None
    ) -> Accuracy:
        times, fold_of = (landmark, horizon), self.validations[0].fold_of
        if any((each.fold_of != fold_of).any() for each in self.validations):
            raise InputError("These cross-validations have different folds. Use another seed.")
        models = {
            label: partial(held_out_risks, forecasters=folds, times=times, progress=progress)
            for label, folds in self.forecasters.items()
        }
        return assess(self.cohort, fold_of, models, *times)
