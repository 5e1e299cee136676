"""One chain of nutpie's NUTS, on any function that gives a log density and its gradient."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from threading import Event
from typing import Any

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.library import arviz

_POLL_SECONDS = 0.1
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
}


def run_nuts(
    density: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    after_iteration: Callable[[Floats], None],
    stop: Event,
    **settings: Any,
) -> dict[str, Floats]:
    """Returns the sampler's statistics after warm-up, by ArviZ's names.

    The draws go to ``after_iteration``, warm-up included. One chain a call, because nutpie does not
    tell a callback which chain is calling.
    """
    arviz()  # nutpie imports it, with a warning that is not for our users
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    def expand(point: Floats) -> dict[str, Floats]:
        after_iteration(point)
        return {"unused": np.zeros(1)}

    model = from_pyfunc(
        len(start),
        make_logp_fn=lambda: density,
        make_expand_fn=lambda *_: expand,
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(1,)],
        expanded_names=["unused"],
        make_initial_point_fn=lambda _seed: start,
    )
    running = nutpie.sample(
        model, chains=1, cores=1, save_warmup=False, progress_bar=False, blocking=False, **settings
    )
    while not stop.is_set():
        try:
            found = running.wait(timeout=_POLL_SECONDS).sample_stats
        except TimeoutError:
            continue
        return {ours: found[theirs].to_numpy()[0] for ours, theirs in _STATISTICS.items()}
    running.cancel()
    raise CancelledError
