"""The tables of docs/validation.md that concern prediction."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.studies import real_study
from tbwiv_core.fits.fitting import fit_model
from tbwiv_core.prediction import metrics
from tbwiv_core.prediction.accuracy import risk_set
from tbwiv_core.prediction.folds import USUAL_FOLDS
from tbwiv_core.prediction.forecast import Forecaster
from tbwiv_core.prediction.sentences import readable_scores, who_was_scored
from tbwiv_core.simulation.replicates.true_model import true_model
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.validation_comparison import ValidationComparison, request_validations

LANDMARK, HORIZON = 5, 8


def scores_on(fit: tbwiv.Fit, others: tbwiv.Cohort) -> dict[str, float]:
    """Score a fit on new subjects: their mean ``predicted`` and ``observed`` risk, and ``auc``."""
    at_risk = others.only(risk_set(others, LANDMARK)[0])
    risks = Forecaster.of(fit).risks(at_risk, LANDMARK, HORIZON)["risk"].to_numpy()
    outcome = at_risk.subjects["followup"].to_numpy(), at_risk.subjects["event"].to_numpy(), HORIZON
    cases = metrics.cases_and_controls(*outcome)[0]
    weights = metrics.censoring_weights(*outcome, np.ones((1, len(risks))))
    observed = weights[0, cases].sum() / weights.sum()
    auc = metrics.auc(risks, cases, weights)[0]
    return {"predicted": risks.mean(), "observed": observed, "auc": auc}


def prediction(data: Path) -> Iterator[list[str]]:
    """Tabulate how well fits of Case 1 forecast 5000 new subjects."""
    yield ["Fit", "Mean predicted risk", "Observed", "AUC"]
    study, new = (
        tbwiv.simulate(1, wiv="cumulative", n=size.subjects(n), seed=seed)
        for n, seed in ((1000, 1), (5000, 2))
    )
    cohort, others = study.cohort(), new.cohort()
    quick = size.brief(tbwiv.Sampling(warmup=200, draws=500))
    truth = tbwiv.ModelSpec(approach="rspline", wiv="cumulative", baseline="weibull")
    build = partial(true_model, 1, study.saved_truth, cohort, truth)
    fits = {"True model": fit_model(cohort, build, quick, None, None)}
    for approach in size.few(("adaptive", "pspline")):
        for wiv in ("cumulative", "none"):
            spec = tbwiv.ModelSpec(approach=approach, wiv=wiv)
            fits[spec.label] = tbwiv.Workspace().fit(cohort, spec, quick)
    for label, fit in fits.items():
        yield [label, *(f"{score:.3f}" for score in scores_on(fit, others).values())]


def cross_validation(data: Path) -> Iterator[list[str]]:
    """Tabulate the cross-validated forecasts of pbc2, with curvature and without."""
    columns = replace(real_study("pbc2", data).columns, event="status")
    columns = replace(columns, event_values=("dead", "transplanted"))
    cohort = tbwiv.load_cohort(data / "pbc2.csv", columns)
    fit = tbwiv.Workspace().fit(cohort, None, size.brief())
    dataset = Store().add(cohort, "pbc2")
    validated = ValidationComparison(
        cohort, request_validations(dataset, [fit], size.sized(USUAL_FOLDS, 2), 1)
    )
    for validation in validated.validations:
        validation.finish()
    accuracy = validated.accuracy(LANDMARK, HORIZON)
    yield ["Model", "AUC", "Brier score"]
    yield from readable_scores(accuracy.scores).to_numpy().tolist()
    for one, other, *gaps in readable_scores(accuracy.differences).to_numpy()[:1]:
        yield [f"{one}, less {other}", *gaps]
    yield [
        " ".join(
            [who_was_scored(accuracy, validated.cohort.labels), *map(str, validated.warnings)]
        ),
        "",
        "",
    ]
