"""What every engine is asked, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

from tbwiv_core.arrays import Floats
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.spec import check_choice, check_range

ENGINES = {"builtin": "Built-in"}

# Called now and then with the stage and the fraction of the iterations done. To stop, it raises.
Progress = Callable[[str, float], None]


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """Sampler settings; the defaults are the standard preset. Iterations are for each chain."""

    engine: str = "builtin"
    chains: int = 2
    warmup: int = 500
    draws: int = 1500
    seed: int = 1
    target_accept: float = 0.85

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ENGINES)
        check_range("chains", self.chains, 1, 16)
        check_range("warmup", self.warmup, 20, 100_000)
        check_range("draws", self.draws, 50, 100_000)
        check_range("seed", self.seed, 0, 2**31 - 1)
        check_range("target_accept", self.target_accept, 0.5, 0.999)


PRESETS = {"quick": Sampling(warmup=200, draws=500), "standard": Sampling()}


@dataclass(frozen=True, eq=False)
class Sample:
    """An engine's output, on the model's scale.

    Attributes:
        log_likelihood: Of each subject's outcome given its effects, as (draw, subject).
        statistics: The sampler's own, by ArviZ's names, each as (chain, draw).
    """

    draws: Draws
    log_likelihood: Floats
    statistics: dict[str, Floats]
