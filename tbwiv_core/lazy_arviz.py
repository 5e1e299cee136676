"""ArviZ, imported on first use: it takes seconds, and the first page does not need it."""

import warnings
from functools import cache
from typing import Any


@cache
def arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # it announces version 1 once a day
        import arviz as module
    module.Numba.disable_numba()  # it would compile for seconds in every process, to save none
    return module
