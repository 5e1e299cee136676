"""A finished fit on disk. Its bases are saved with it, so reading it recomputes none of them."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from tbwiv_core.basis.natural import NaturalSpline
from tbwiv_core.basis.splines import Basis
from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.checks import Checks
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.fits.exports import netcdf_bytes
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.identification import Unidentified
from tbwiv_core.fits.loo import Loo
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.trajectory import Effects, Trajectory
from tbwiv_core.model.noise.learned import Learned
from tbwiv_core.model.scales import Scales
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.prediction.forecast import Forecaster
from tbwiv_core.version import __version__
from tbwiv_core.workspace.files import new_folder, read_json, reading, write_json
from tbwiv_core.workspace.migrations import current_description, current_draws, current_loo


def save_fit(fit: Fit, folder: Path) -> None:
    description = {
        "data": fit.cohort.id,
        "model": asdict(fit.model),
        "sampling": asdict(fit.sampling),
        "iterations_per_draw": fit.iterations_per_draw,
        "converged": not fit.convergence.problems,
        "seconds": fit.seconds,
        "versions": fit.versions,
        "revision": fit.revision,
        "checks": fit.checks and {"points": fit.checks.points, **fit.checks.figures},
        "unidentified": fit.unidentified,
    }
    with new_folder(folder) as draft:
        write_json(draft / "fit.json", description)
        (draft / "posterior.nc").write_bytes(netcdf_bytes(fit))
        np.savez(draft / "draws.npz", **vars(fit.draws))
        np.savez(draft / "loo.npz", **vars(fit.loo))


def load_fit(folder: Path, cohort: Cohort, id: str) -> Fit:
    with reading(f"fit {id}"), arviz().rc_context({"data.load": "eager"}):
        saved = current_description(read_json(folder / "fit.json"))
        return Fit(
            id=id,
            cohort=cohort,
            model=_model(saved["model"]),
            sampling=Sampling(**saved["sampling"]),
            inference_data=arviz().from_netcdf(str(folder / "posterior.nc")),
            loo=Loo(**current_loo(_arrays(folder / "loo.npz"))),
            draws=_draws(folder),
            iterations_per_draw=saved["iterations_per_draw"],
            seconds=saved["seconds"],
            versions=saved["versions"],
            revision=saved["revision"],
            checks=saved["checks"] and _checks(**saved["checks"]),
            unidentified=saved["unidentified"] and Unidentified(saved["unidentified"]),
        )


def _checks(points: int, **figures: float) -> Checks:
    return Checks(points, figures)


def save_forecaster(forecaster: Forecaster, folder: Path) -> None:
    description = {"model": asdict(forecaster.model), "converged": forecaster.converged}
    with new_folder(folder) as draft:
        write_json(
            draft / "fit.json",
            description | {"version": __version__, "revision": forecaster.revision},
        )
        np.savez(draft / "draws.npz", **vars(forecaster.draws))


def load_forecaster(folder: Path) -> Forecaster:
    saved, draws = current_description(read_json(folder / "fit.json")), _draws(folder)
    return Forecaster(_model(saved["model"]), draws, saved["converged"], saved["revision"])


def _draws(folder: Path) -> Draws:
    return Draws(**current_draws(_arrays(folder / "draws.npz")))


def _arrays(path: Path) -> dict[str, Any]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _model(saved: dict[str, Any]) -> JointModel:
    knots, weights = (np.array(saved["spline"][name], float) for name in ("knots", "weights"))
    return JointModel(
        spec=ModelSpec.from_dict(saved["spec"]),
        scales=Scales(**saved["scales"]),
        domain=tuple(saved["domain"]),
        trajectory=Trajectory(
            Basis.from_dict(saved["trajectory"]["mean"]),
            saved["trajectory"]["smooth"],
            Basis.from_dict(saved["trajectory"]["subject"]),
            Effects(saved["trajectory"]["effects"]),
        ),
        baseline_knot=saved["baseline_knot"],
        panel_edges=np.array(saved["panel_edges"]),
        spline=NaturalSpline(knots, weights.reshape(-1, 2 + len(knots))),
        causes=saved["causes"],
        strata=saved["strata"],
        learned=saved["learned"] and Learned.from_dict(saved["learned"]),
    )
