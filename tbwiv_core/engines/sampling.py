"""What every engine is asked, and what it gives back."""

from dataclasses import dataclass, replace

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import check_choice, check_range
from tbwiv_core.model.draws import Draws

ENGINES = {"auto": "Automatic", "laplace": "Instant", "builtin": "NUTS", "stan": "Stan"}
MOST_EXTEND = 1024
CAUTIOUS_ACCEPT = 0.95


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """Which engine fits a model, and for how long. The defaults are the standard preset.

    The ``laplace`` engine has no chains. It makes ``chains`` × ``draws`` independent draws, and may
    take up to ``extend`` times its usual points for each subject's integral.

    The ``auto`` engine tries ``laplace`` first, and samples only if it must. It then chooses its
    own lengths, and takes only ``chains``, ``seed`` and ``target_accept`` from here.

    Attributes:
        engine: ``"auto"``, ``"laplace"`` (instant), ``"builtin"`` (NUTS) or ``"stan"``.
        chains: The number of chains.
        warmup: The warm-up iterations of each chain.
        draws: The draws that each chain keeps.
        seed: The seed of every random number.
        target_accept: The acceptance rate to which the step size adapts. A higher one takes smaller
            steps.
        extend: Chains that have not converged go on to a run up to this many times as long, which
            is thinned to the same number of draws. With 1 they stop after the first run.
    """

    engine: str = "builtin"
    chains: int = 2
    warmup: int = 500
    draws: int = 1500
    seed: int = 1
    target_accept: float = 0.8
    extend: int = 16

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ENGINES)
        check_range("chains", self.chains, 1, 16)
        check_range("warmup", self.warmup, 20, 100_000)
        check_range("draws", self.draws, 50, 100_000)
        check_range("seed", self.seed, 0, 2**31 - 1)
        check_range("target_accept", self.target_accept, 0.5, 0.999)
        check_range("extend", self.extend, 1, MOST_EXTEND)

    @property
    def is_instant(self) -> bool:
        return self.engine == "laplace"

    @property
    def is_automatic(self) -> bool:
        return self.engine == "auto"

    @property
    def size(self) -> str:
        """The amount of work in a few words, such as "instant" or "2 × 1500 draws"."""
        if self.is_instant or self.is_automatic:
            return ENGINES[self.engine].lower()
        draws = f"{self.chains} × {self.draws} draws"
        return f"Stan, {draws}" if self.engine == "stan" else draws

    def longer(self) -> "Sampling":
        """Return the settings to try next, when these did not converge."""
        standard = Sampling()
        if self.is_instant or self.is_automatic:
            return replace(standard, seed=self.seed)
        if self.extend < standard.extend:
            lengths = {
                name: max(getattr(self, name), getattr(standard, name))
                for name in ("chains", "warmup", "draws")
            }
            return replace(self, extend=standard.extend, **lengths)
        return replace(
            self,
            warmup=min(2 * self.warmup, 100_000),
            target_accept=max(self.target_accept, CAUTIOUS_ACCEPT),
            extend=min(4 * self.extend, MOST_EXTEND),
        )


AUTOMATIC = Sampling(engine="auto")
INSTANT = Sampling(engine="laplace")
PRESETS = {"quick": Sampling(warmup=200, draws=500, extend=1), "standard": Sampling()}


def whole_draw_count(subjects: int) -> int:
    """Return how many instant draws get subjects' effects, which take time and memory."""
    return 200 if subjects <= 20_000 else 100


def scored_draw_count(subjects: int) -> int:
    """Return how many draws an instant fit's LOOIC takes.

    With 200 its Monte Carlo error is about 1.5, and with 600 half that.
    """
    return 600 if subjects <= 5000 else whole_draw_count(subjects)


@dataclass(frozen=True)
class Run:
    """The settings of one run of all the chains.

    After warm-up it keeps one iteration in ``thin``. A path ends where it turns back, or after
    2^``depth`` − 1 leapfrog steps. With ``has_fixed_paths``, each takes all of those steps.
    """

    warmup: int
    draws: int
    thin: int
    target_accept: float
    depth: int = 10
    has_fixed_paths: bool = False

    def progress(self, iterations: list[int]) -> tuple[str, float]:
        """Return the stage and the fraction done, given how many iterations each chain has made."""
        stage = "Warming up" if max(iterations) < self.warmup else "Sampling"
        if self.thin > 1:
            stage += f" again, {self.thin} times as long, to converge"
        return stage, float(np.mean(iterations)) / (self.warmup + self.draws * self.thin)


@dataclass(frozen=True, eq=False)
class Sample:
    """An engine's output, on the model's scale.

    Attributes:
        log_likelihood: The log-likelihood of each outcome given its effects, as (draw, subject).
        statistics: The sampler's statistics by ArviZ's names, each as (chain, draw).
    """

    draws: Draws
    log_likelihood: Floats
    statistics: dict[str, Floats]


def thinned_statistics(chains: list[dict[str, Floats]], thin: int) -> dict[str, Floats]:
    """Return the statistics of the kept draws as (chain, draw), from those of every iteration.

    A kept draw stands for ``thin`` iterations, and counts the ``divergences`` of them all.
    """
    stacked = {
        name: np.array([chain[name].reshape(-1, thin) for chain in chains]) for name in chains[0]
    }
    divergences = stacked["diverging"].sum(axis=2)
    kept = {name: values[:, :, -1] for name, values in stacked.items()}
    iterations = np.full(divergences.shape, thin)
    return kept | {
        "diverging": divergences > 0,
        "divergences": divergences,
        "iterations": iterations,
    }
