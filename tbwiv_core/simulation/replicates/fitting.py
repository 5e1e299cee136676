"""Simulate one replicate, and fit one model to it. Nothing here touches the disk."""

from dataclasses import replace
from functools import partial
from typing import Any

from tbwiv_core.common.digests import settings_of
from tbwiv_core.common.errors import Cancelled, MachineFault
from tbwiv_core.common.progress import Progress
from tbwiv_core.fits.fitting import fit_model
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.revisions import FIRST_REVISION, REVISION
from tbwiv_core.simulation.cases import simulate
from tbwiv_core.simulation.replicates.grid import BENCHMARKS, PlannedFit
from tbwiv_core.simulation.replicates.true_model import true_model
from tbwiv_core.version import __version__

Record = dict[str, Any]  # as JSON holds it


def run_planned(planned: PlannedFit, cores: int = 1, progress: Progress | None = None) -> Record:
    """Run one planned fit, and return its record.

    If the model cannot be fitted to these data the record has an ``error``. Any other fault is
    raised.
    """
    record = {
        "trial": settings_of(planned),
        "seed": planned.seed,
        "version": __version__,
        "revision": REVISION,
    }
    try:
        return record | _estimates(planned, cores, progress)
    except (Cancelled, MachineFault):
        raise
    except (ValueError, ArithmeticError) as error:
        return record | {"error": str(error)}


def is_result_of(planned: PlannedFit, record: Record) -> bool:
    """Return whether a saved record is of this fit, and by a recent enough revision.

    Earlier releases saved the results of outdated workers.
    """
    is_current = record.get("revision", FIRST_REVISION) >= planned.revision
    return record["trial"] == settings_of(planned) and is_current


def _estimates(planned: PlannedFit, cores: int, progress: Progress | None) -> Record:
    """Simulate the replicate and fit it, and return the estimates beside their true values."""
    alpha_wiv = 0.0 if planned.null else None
    simulated = simulate(
        planned.case, wiv=planned.wiv, n=planned.n, seed=planned.seed, alpha_wiv=alpha_wiv
    )
    cohort = simulated.cohort()
    check_fittable(cohort)
    if planned.model in BENCHMARKS:
        build = partial(true_model, planned.case, simulated.saved_truth, cohort, planned.spec)
    else:
        build = partial(JointModel.of, cohort, planned.spec)
    fit = fit_model(cohort, build, replace(planned.sampling, seed=planned.seed), progress, cores)

    table = fit.parameters[["mean", "sd", "lower", "upper", "rhat", "ess"]]
    table = table.assign(true=table.index.map(simulated.truth)).dropna(subset="true")
    return {
        "parameters": table.to_dict("index"),
        "looic": fit.loo.looic,
        "converged": not fit.convergence.problems,
        "divergences": fit.convergence.divergences,
        "seconds": fit.seconds,
    }
