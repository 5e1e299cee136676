"""Simulate one replicate, and fit one model to it. Nothing here touches the disk."""

from dataclasses import replace
from functools import partial
from typing import Any

from tbwiv_core.digests import settings_of
from tbwiv_core.errors import Cancelled
from tbwiv_core.fitting import fit_model
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.revisions import REVISION
from tbwiv_core.progress import Progress
from tbwiv_core.simulation.cases import simulate
from tbwiv_core.simulation_study.plan import BENCHMARKS, Trial
from tbwiv_core.simulation_study.true_model import true_model
from tbwiv_core.version import __version__

Record = dict[str, Any]  # as JSON holds it


def run_trial(trial: Trial, cores: int = 1, progress: Progress | None = None) -> Record:
    """Data that a model cannot be fitted to give an ``error``, and do not end the study."""
    record = {
        "trial": settings_of(trial),
        "seed": trial.seed,
        "version": __version__,
        "revision": REVISION,
    }
    try:
        return record | _estimates(trial, cores, progress)
    except Cancelled:
        raise
    except (ValueError, ArithmeticError, RuntimeError) as error:
        return record | {"error": str(error)}


def _estimates(trial: Trial, cores: int, progress: Progress | None) -> Record:
    alpha_wiv = 0.0 if trial.null else None
    study = simulate(trial.case, wiv=trial.wiv, n=trial.n, seed=trial.seed, alpha_wiv=alpha_wiv)
    check_fittable(cohort := study.cohort())
    spec = trial.spec
    build = partial(JointModel.of, cohort, spec)
    if trial.model in BENCHMARKS:
        build = partial(true_model, trial.case, study.saved_truth, cohort, spec)
    fit = fit_model(cohort, build, replace(trial.sampling, seed=trial.seed), progress, cores)

    table = fit.parameters[["mean", "sd", "lower", "upper", "rhat", "ess"]]
    table = table.assign(true=table.index.map(study.truth)).dropna(subset="true")
    return {
        "parameters": table.to_dict("index"),
        "looic": fit.loo.looic,
        "converged": not fit.convergence.problems,
        "divergences": fit.convergence.divergences,
        "seconds": fit.seconds,
    }
