"""The draws of several rounds of NUTS, joined chain by chain and thinned to a bounded number."""

from dataclasses import dataclass, fields

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.sampling import Sample
from tbwiv_core.model.draws import Draws

# The prefixes of the arrays' names: a field of ``Draws``, a term's SD, or a sampler's statistic.
_DRAW = "draw:"
_SD = "sd:"
_STATISTIC = "statistic:"
_COUNTS = (f"{_STATISTIC}divergences", f"{_STATISTIC}iterations")  # which thinning adds up


@dataclass(frozen=True, eq=False)
class PooledDraws:
    """The draws of one or more rounds of NUTS, which keep one iteration in ``thin``.

    ``arrays`` holds them by name, each as (chain, draw, ...).
    """

    arrays: dict[str, Floats]
    thin: int

    @classmethod
    def of(cls, sample: Sample, sds: dict[str, Floats], thin: int) -> "PooledDraws":
        """Return the pool of one round. ``sds`` has each term's SD between subjects, by draw."""
        shape = sample.statistics["diverging"].shape
        by_draw = {_DRAW + field.name: getattr(sample.draws, field.name) for field in fields(Draws)}
        by_draw |= {_SD + name: values for name, values in sds.items()}
        by_draw["log_likelihood"] = sample.log_likelihood
        arrays = {name: rows.reshape(shape + rows.shape[1:]) for name, rows in by_draw.items()}
        arrays |= {_STATISTIC + name: values for name, values in sample.statistics.items()}
        return cls(arrays, thin)

    @property
    def iterations(self) -> int:
        """The number of each chain's iterations that the pool stands for."""
        return self.thin * self.arrays["log_likelihood"].shape[1]

    @property
    def sample(self) -> Sample:
        """All the draws as one sample, chain after chain."""
        arrays = self._with_prefix(_DRAW)
        draws = Draws(**{name: _chains_end_to_end(values) for name, values in arrays.items()})
        log_likelihood = _chains_end_to_end(self.arrays["log_likelihood"])
        return Sample(draws, log_likelihood, self._with_prefix(_STATISTIC))

    @property
    def chains(self) -> list[Draws]:
        """The draws of each chain by itself."""
        arrays = self._with_prefix(_DRAW)
        return [
            Draws(**{name: values[chain] for name, values in arrays.items()})
            for chain in range(len(self.arrays["log_likelihood"]))
        ]

    @property
    def sds(self) -> dict[str, Floats]:
        """Each term's SD between subjects, in each draw of ``sample``."""
        return {name: _chains_end_to_end(values) for name, values in self._with_prefix(_SD).items()}

    def followed_by(self, later: "PooledDraws") -> "PooledDraws":
        """Return both pools as one. The later's ``thin`` must be a multiple of this one's."""
        earlier = self._thinned(later.thin // self.thin)
        arrays = {
            name: np.concatenate([values, later.arrays[name]], axis=1)
            for name, values in earlier.items()
        }
        return PooledDraws(arrays, later.thin)

    def _thinned(self, factor: int) -> dict[str, Floats]:
        """Return the last draw of every ``factor``, with the divergences and iterations of all."""
        arrays = {}
        for name, values in self.arrays.items():
            chains, draws, *rest = values.shape
            groups = values[:, draws % factor :].reshape(chains, draws // factor, factor, *rest)
            arrays[name] = groups.sum(axis=2) if name in _COUNTS else groups[:, :, -1]
        arrays[f"{_STATISTIC}diverging"] = arrays[f"{_STATISTIC}divergences"] > 0
        return arrays

    def _with_prefix(self, prefix: str) -> dict[str, Floats]:
        """Return the arrays whose names have this prefix, by the rest of their names."""
        return {
            name.removeprefix(prefix): values
            for name, values in self.arrays.items()
            if name.startswith(prefix)
        }


def _chains_end_to_end(values: Floats) -> Floats:
    """Reshape (chain, draw, ...) to (draw, ...)."""
    chains, draws, *rest = values.shape
    return values.reshape(chains * draws, *rest)
