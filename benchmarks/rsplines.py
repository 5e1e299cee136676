"""R-splines with independent random effects, which the paper's figures suggest that it used."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd

import tbwiv_core as tbwiv
from benchmarks import size
from tbwiv_core.fits.fitting import fit_model
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.trajectory import Effects
from tbwiv_core.simulation.replicates.grid import STUDIED_APPROACHES, PlannedFit, SimulationGrid

REPLICATES = 3
SAMPLING = tbwiv.Sampling(chains=1, warmup=120, draws=250, extend=1)


def rsplines(data: Path) -> Iterator[list[str]]:
    """Tabulate the biases of R-splines with independent effects, in Cases 1 and 2."""
    yield ["Case", "WIV", "Approach", "Bias of α₂", "Bias of σ²"]
    settings = product((1, 2), ("cumulative", "current"), ("rspline-1", "rspline-2"))
    for case, wiv, model in size.few(settings):
        plan = SimulationGrid(cases=[case], wivs=[wiv], models=[model], replicates=REPLICATES)
        errors = pd.DataFrame(map(_errors, plan.fits))
        cells = map("{:+.3f} ({:.3f})".format, errors.mean(), errors.sem())
        yield [str(case), wiv, model, *cells]


def _errors(planned: PlannedFit) -> dict[str, float]:
    """Fit one replicate, and return the errors of its posterior means."""
    study = tbwiv.simulate(planned.case, wiv=planned.wiv, n=size.subjects(), seed=planned.seed)
    spec = replace(STUDIED_APPROACHES[planned.model], wiv=planned.wiv, baseline="weibull")
    build = partial(_independent, study.cohort(), spec)
    means = fit_model(study.cohort(), build, size.brief(SAMPLING), None, None).parameters["mean"]
    return {name: means[name] - study.truth[name] for name in ("alpha_wiv", "sigma2")}


def _independent(cohort: tbwiv.Cohort, spec: tbwiv.ModelSpec) -> JointModel:
    """Return the model with independent random effects in place of correlated ones."""
    model = JointModel.of(cohort, spec)
    return replace(model, trajectory=replace(model.trajectory, effects=Effects.INDEPENDENT))
