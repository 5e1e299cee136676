"""Simulate one replicate, and fit one model to it. Nothing here touches the disk."""

from dataclasses import replace
from functools import partial
from typing import Any

from tbwiv_core.digests import settings_of
from tbwiv_core.errors import Cancelled, MachineFault
from tbwiv_core.fitting import fit_model
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.revisions import FIRST_REVISION, REVISION
from tbwiv_core.progress import Progress
from tbwiv_core.simulation.cases import simulate
from tbwiv_core.simulation_study.plan import BENCHMARKS, Trial
from tbwiv_core.simulation_study.true_model import true_model
from tbwiv_core.version import __version__

Record = dict[str, Any]  # as JSON holds it
_MACHINES_FAULTS = "Stan is not set up", "Stan stopped", "This fit would need about"


def run_trial(trial: Trial, cores: int = 1, progress: Progress | None = None) -> Record:
    """Data that a model cannot be fitted to give an ``error``, and any other fault is raised."""
    record = {
        "trial": settings_of(trial),
        "seed": trial.seed,
        "version": __version__,
        "revision": REVISION,
    }
    try:
        return record | _estimates(trial, cores, progress)
    except (Cancelled, MachineFault):
        raise
    except (ValueError, ArithmeticError) as error:
        return record | {"error": str(error)}


def is_result_of(trial: Trial, record: Record) -> bool:
    """Earlier releases saved the machine's faults, and the results of outdated workers."""
    is_current = record.get("revision", FIRST_REVISION) >= trial.revision
    is_fault = str(record.get("error", "")).startswith(_MACHINES_FAULTS)
    return record["trial"] == settings_of(trial) and is_current and not is_fault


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
