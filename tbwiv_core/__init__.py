"""Bayesian joint models of trajectory-based within-individual variability.

The names in ``__all__`` are the public API, as docs/python.md describes them. Submodules are
private, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tbwiv_core.version import __version__ as __version__

if TYPE_CHECKING:
    from tbwiv_core.basis.fpca import Fpca, fpca
    from tbwiv_core.common.errors import InputError
    from tbwiv_core.data.cohort.assemble import load_cohort
    from tbwiv_core.data.cohort.cohort import Cohort
    from tbwiv_core.data.reading.read import read_table
    from tbwiv_core.data.roles.columns import Columns
    from tbwiv_core.engines.sampling import Sampling
    from tbwiv_core.fits.comparison import compare
    from tbwiv_core.fits.fit import Fit
    from tbwiv_core.fits.fitting import fit
    from tbwiv_core.model.priors import Priors
    from tbwiv_core.model.spec import ModelSpec
    from tbwiv_core.paper_comparison.fitting import paper
    from tbwiv_core.planning.sample_size import plan
    from tbwiv_core.prediction.predicting import predict
    from tbwiv_core.simulation.cases import simulate
    from tbwiv_core.verdicts.reaching import verdict
    from tbwiv_core.verdicts.screen import screen
    from tbwiv_core.verdicts.verdict import Verdict
    from tbwiv_core.workspace.public import Workspace

__all__ = [
    "Cohort",
    "Columns",
    "Fit",
    "Fpca",
    "InputError",
    "ModelSpec",
    "Priors",
    "Sampling",
    "Verdict",
    "Workspace",
    "compare",
    "fit",
    "fpca",
    "load_cohort",
    "paper",
    "plan",
    "predict",
    "read_table",
    "screen",
    "simulate",
    "verdict",
]

# The module of each public name. It is imported on first use, so the command line starts at once.
_MODULES = {
    "Cohort": "data.cohort.cohort",
    "Columns": "data.roles.columns",
    "Fit": "fits.fit",
    "Fpca": "basis.fpca",
    "InputError": "common.errors",
    "ModelSpec": "model.spec",
    "Priors": "model.priors",
    "Sampling": "engines.sampling",
    "Verdict": "verdicts.verdict",
    "Workspace": "workspace.public",
    "compare": "fits.comparison",
    "fit": "fits.fitting",
    "fpca": "basis.fpca",
    "load_cohort": "data.cohort.assemble",
    "paper": "paper_comparison.fitting",
    "plan": "planning.sample_size",
    "predict": "prediction.predicting",
    "read_table": "data.reading.read",
    "screen": "verdicts.screen",
    "simulate": "simulation.cases",
    "verdict": "verdicts.reaching",
}


def __getattr__(name: str) -> Any:
    """Import a public name from its module when it is asked for."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
