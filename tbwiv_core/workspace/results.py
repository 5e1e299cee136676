"""A finished fit on disk. Its bases are saved with it, so reading it recomputes none of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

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
from tbwiv_core.prediction.forecast import Forecaster
from tbwiv_core.version import __version__
from tbwiv_core.workspace import upgrades
from tbwiv_core.workspace.converter import read_cached, read_record, write_record
from tbwiv_core.workspace.files import loading, new_folder

_FIT_FILE = "fit.json"


@dataclass(frozen=True, kw_only=True)
class FitSummary:
    """The part of ``fit.json`` that a list of fits needs. ``data`` is the id of the data set."""

    data: str
    converged: bool
    revision: int
    checks: Checks | None
    unidentified: Unidentified | None = None


@dataclass(frozen=True, kw_only=True)
class _FitRecord(FitSummary):
    """The content of a fit's ``fit.json``."""

    model: JointModel
    sampling: Sampling
    iterations_per_draw: int
    seconds: float
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class _FoldRecord:
    """The content of the ``fit.json`` of one fold of a cross-validation."""

    model: JointModel
    converged: bool
    revision: int
    version: str = __version__


def save_fit(fit: Fit, folder: Path) -> None:
    """Save a fit as a new folder, which is whole or absent. An existing one is left as it is."""
    record = _FitRecord(
        data=fit.cohort.id,
        converged=not fit.convergence.problems,
        revision=fit.revision,
        checks=fit.checks,
        unidentified=fit.unidentified,
        model=fit.model,
        sampling=fit.sampling,
        iterations_per_draw=fit.iterations_per_draw,
        seconds=fit.seconds,
        versions=fit.versions,
    )
    with new_folder(folder) as draft:
        write_record(draft / _FIT_FILE, record)
        (draft / "posterior.nc").write_bytes(netcdf_bytes(fit))
        np.savez(draft / "draws.npz", **vars(fit.draws))
        np.savez(draft / "loo.npz", **vars(fit.loo))


def load_fit(folder: Path, cohort: Cohort, id: str) -> Fit:
    """Load the fit that ``save_fit`` wrote to this folder. The caller knows its cohort and id."""
    with loading(f"fit {id}"), arviz().rc_context({"data.load": "eager"}):
        record = read_record(folder / _FIT_FILE, _FitRecord, upgrades.fit)
        return Fit(
            id=id,
            cohort=cohort,
            model=record.model,
            sampling=record.sampling,
            inference_data=arviz().from_netcdf(str(folder / "posterior.nc")),
            loo=Loo(**upgrades.loo(_load_arrays(folder / "loo.npz"))),
            draws=_load_draws(folder),
            iterations_per_draw=record.iterations_per_draw,
            seconds=record.seconds,
            versions=record.versions,
            revision=record.revision,
            checks=record.checks,
            unidentified=record.unidentified,
        )


def check_fit(folder: Path, id: str) -> None:
    """Raise if one of the fit's files is missing or cut short, without loading the draws."""
    import h5py  # slow to import

    load_summary(folder, id)
    h5py.File(folder / "posterior.nc", "r", locking=False).close()
    for name in ("draws.npz", "loo.npz"):
        ZipFile(folder / name).close()


def load_summary(folder: Path, id: str) -> FitSummary:
    with loading(f"fit {id}"):
        return read_cached(folder / _FIT_FILE, _read_summary)


def _read_summary(path: Path) -> FitSummary:
    return read_record(path, FitSummary, upgrades.fit)


def save_forecaster(forecaster: Forecaster, folder: Path) -> None:
    """Save one fold's model and draws as a new folder."""
    record = _FoldRecord(
        model=forecaster.model, converged=forecaster.converged, revision=forecaster.revision
    )
    with new_folder(folder) as draft:
        write_record(draft / _FIT_FILE, record)
        np.savez(draft / "draws.npz", **vars(forecaster.draws))


def load_forecaster(folder: Path) -> Forecaster:
    record = read_record(folder / _FIT_FILE, _FoldRecord, upgrades.fit)
    return Forecaster(record.model, _load_draws(folder), record.converged, record.revision)


def _load_draws(folder: Path) -> Draws:
    return Draws(**upgrades.draws(_load_arrays(folder / "draws.npz")))


def _load_arrays(path: Path) -> dict[str, Any]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)
