"""The draws of several rounds of NUTS, joined chain by chain and thinned to a bounded number."""

from dataclasses import dataclass, fields

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.sampling import Sample
from tbwiv_core.model.draws import Draws

_DRAW, _SD, _STATISTIC = "draw:", "sd:", "statistic:"
_COUNTS = (f"{_STATISTIC}divergences", f"{_STATISTIC}iterations")


@dataclass(frozen=True, eq=False)
class Pool:
    """Named ``arrays``, each as (chain, draw, ...), which keep one iteration in ``thin``."""

    arrays: dict[str, Floats]
    thin: int

    @classmethod
    def of(cls, sample: Sample, sds: dict[str, Floats], thin: int) -> "Pool":
        """``sds`` has the SD of each term between subjects, in each of the sample's draws."""
        shape = sample.statistics["diverging"].shape
        by_draw = {_DRAW + part.name: getattr(sample.draws, part.name) for part in fields(Draws)}
        by_draw |= {_SD + name: values for name, values in sds.items()}
        by_draw["log_likelihood"] = sample.log_likelihood
        arrays = {name: rows.reshape(shape + rows.shape[1:]) for name, rows in by_draw.items()}
        arrays |= {_STATISTIC + name: values for name, values in sample.statistics.items()}
        return cls(arrays, thin)

    @property
    def iterations(self) -> int:
        """How many of each chain's iterations it stands for."""
        return self.thin * self.arrays["log_likelihood"].shape[1]

    @property
    def sample(self) -> Sample:
        draws = Draws(**{name: _by_draw(values) for name, values in self._named(_DRAW).items()})
        return Sample(draws, _by_draw(self.arrays["log_likelihood"]), self._named(_STATISTIC))

    @property
    def chains(self) -> list[Draws]:
        arrays = self._named(_DRAW)
        return [
            Draws(**{name: values[chain] for name, values in arrays.items()})
            for chain in range(len(self.arrays["log_likelihood"]))
        ]

    @property
    def sds(self) -> dict[str, Floats]:
        return {name: _by_draw(values) for name, values in self._named(_SD).items()}

    def followed_by(self, later: "Pool") -> "Pool":
        """Return both pools as one. The later is thinned by a multiple of this one's factor."""
        earlier = self._thinned(later.thin // self.thin)
        arrays = {
            name: np.concatenate([values, later.arrays[name]], axis=1)
            for name, values in earlier.items()
        }
        return Pool(arrays, later.thin)

    def _thinned(self, factor: int) -> dict[str, Floats]:
        """The last of every so many draws, with the divergences and iterations of them all."""
        arrays = {}
        for name, values in self.arrays.items():
            chains, draws, *rest = values.shape
            groups = values[:, draws % factor :].reshape(chains, draws // factor, factor, *rest)
            arrays[name] = groups.sum(axis=2) if name in _COUNTS else groups[:, :, -1]
        arrays[f"{_STATISTIC}diverging"] = arrays[f"{_STATISTIC}divergences"] > 0
        return arrays

    def _named(self, prefix: str) -> dict[str, Floats]:
        return {
            name.removeprefix(prefix): values
            for name, values in self.arrays.items()
            if name.startswith(prefix)
        }


def _by_draw(values: Floats) -> Floats:
    chains, draws, *rest = values.shape
    return values.reshape(chains * draws, *rest)
