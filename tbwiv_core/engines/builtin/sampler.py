"""The built-in engine's chains of NUTS, which run on one thread each."""

from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from threading import Event

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.progress import Progress
from tbwiv_core.engines.builtin.nuts import run_nuts
from tbwiv_core.engines.builtin.pilot import pilot, realigned
from tbwiv_core.engines.builtin.recorder import Recorder
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.coordinates import NutsCoordinates, plain_coordinates
from tbwiv_core.engines.kernels.density import subject_shape
from tbwiv_core.engines.kernels.packed_data import PackedData, pack
from tbwiv_core.engines.kernels.population import in_each_cause
from tbwiv_core.engines.sampling import Run, Sample, Sampling, thinned_statistics
from tbwiv_core.engines.starts import typical_subjects
from tbwiv_core.model.design import Design
from tbwiv_core.model.marker.trajectory import LINE

_POLL_SECONDS = 0.2
_FROZEN_SPREAD = 0.25  # a chain's SD over the widest chain's, below which it is stuck
_LEAST_STEP_RATIO = 0.25  # the step size on new axes over the old one, below which they are refused
_TRIAL = {"tune": 200, "draws": 10, "maxdepth": 6, "seed": 0}
_HELD_ITERATIONS = 50
_HELD_EFFECT = 0.75  # the log hazard ratio per SD of WIV
_MOST_FALL_TO_MIRROR = 50.0  # in log density. An image is only near its mode, and not at it


class NutsSampler:
    """The built-in engine's chains for one design. Each run goes on from where the last stopped."""

    def __init__(self, design: Design, sampling: Sampling, cores: int, progress: Progress) -> None:
        progress("Preparing the sampler, which compiles the very first time", 0.0)
        self._design = design
        self._cores = cores
        self._progress = progress
        self._packed = pack(design)
        rng = np.random.default_rng(sampling.seed)
        self._coordinates = pilot(design, self._packed, rng)
        self._recorder: Recorder | None = None
        self._step_size = 0.0
        self._chains = [
            _Chain(number, self._packed, self._coordinates, chain_rng, self._held_value(number))
            for number, chain_rng in enumerate(rng.spawn(sampling.chains))
        ]

    def run(self, run: Run) -> Sample:
        """Run the chains, and return their draws. In an unthinned run, a stuck one restarts."""
        for chain in self._chains:
            chain.iterations = 0
        # SMRE's pilot can be far from typical. Other models gain only if they mix slowly.
        needs_new_axes = self._packed.population.multiplicative or run.has_fixed_paths
        if self._recorder is not None and needs_new_axes:
            self._realign(self._recorder)
        self._recorder = recorder = Recorder(
            self._design, self._packed, len(self._chains) * run.draws
        )

        statistics = self._run_chains(self._chains, run, recorder)
        frozen = self._frozen(recorder) if run.thin == 1 else []
        if frozen:
            for chain in frozen:
                chain.start_afresh()
            statistics |= self._run_chains(frozen, run, recorder)
        by_chain = thinned_statistics([statistics[chain] for chain in self._chains], run.thin)
        self._step_size = float(by_chain["step_size"].mean())
        return Sample(recorder.draws(), recorder.log_likelihood, by_chain)

    def positions(self) -> Floats:
        """Return where each chain stands, in terms that do not depend on this sampler's axes."""
        return np.array([chain.position for chain in self._chains])

    def resume(self, positions: Floats, runs: int) -> None:
        """Go on from the ``positions`` that another sampler reached after so many runs."""
        for chain, position in zip(self._chains, positions, strict=True):
            chain.resume(position, runs)

    def plausible_mirror(self) -> Floats | None:
        """Return the mirror image of a chain's position, if the posterior is nearly as high there.

        Only SMRE with curvature has one. A chain may never cross to it by itself.
        """
        transform = self._coordinates.transform
        if not transform.forms.size:
            return None
        density = Density(self._packed, plain_coordinates(self._packed, transform))
        positions = self.positions()
        images = [self._mirrored(position) for position in positions]
        falls = [
            density(position)[0] - density(image)[0]
            for position, image in zip(positions, images, strict=True)
        ]
        best = int(np.argmin(falls))
        return images[best] if falls[best] < _MOST_FALL_TO_MIRROR else None

    def _mirrored(self, position: Floats) -> Floats:
        """Return the position of SMRE in which curvature has the other association.

        If μ is nearly straight, negating its straight part and every b_i2 − 1 leaves the
        trajectories much as they were. It swaps the most curved subjects with the least.
        """
        at = self._packed.population.at
        transform = self._coordinates.transform
        image = position.copy()
        shape = image[at.smooth : at.noise]
        shape -= 2 * (transform.straight @ shape) @ transform.line
        image[at.size :].reshape(subject_shape(self._packed))[:, LINE] *= -1
        association = at.alpha + transform.wiv
        image[in_each_cause(at, association, association + 1)] *= -1
        return image

    def _run_chains(
        self, chains: list["_Chain"], run: Run, recorder: Recorder
    ) -> dict["_Chain", dict[str, Floats]]:
        """Run these chains on threads, reporting progress, and return each one's statistics."""
        stop = Event()
        with ThreadPoolExecutor(self._cores) as threads:
            futures = {chain: threads.submit(chain.run, run, recorder, stop) for chain in chains}
            try:
                while True:
                    finished, running = wait(futures.values(), _POLL_SECONDS, FIRST_EXCEPTION)
                    if not running:
                        break
                    for future in finished:
                        future.result()  # raises the error of a chain that failed
                    self._progress(*run.progress([chain.iterations for chain in chains]))
            finally:
                stop.set()
        return {chain: future.result() for chain, future in futures.items()}

    def _realign(self, recorder: Recorder) -> None:
        """Take axes from the last run, unless a short trial shows that they need tiny steps."""
        coordinates = realigned(self._coordinates, recorder.points, recorder.gradients)
        step_size = min(chain.trial_step_size(coordinates) for chain in self._chains)
        if step_size > _LEAST_STEP_RATIO * self._step_size:
            self._coordinates = coordinates
            for chain in self._chains:
                chain.change_coordinates(coordinates)

    def _frozen(self, recorder: Recorder) -> list["_Chain"]:
        """Return the chains that hardly moved. One that was held too far out can fail to adapt."""
        first_alpha = recorder.draws().alpha[:, 0].reshape(len(self._chains), -1)
        return [self._chains[number] for number in frozen_chains(first_alpha)]

    def _held_value(self, number: int) -> float | None:
        """Return where a chain starts by holding its first coordinate: α₂ well above or below 0.

        Poorly measured WIV can stand in for a frailty with either sign, which makes two modes.
        Chains that start on one side could agree on a sign that the data do not support. Without
        WIV, nothing is held.
        """
        if not self._design.model.has_wiv:
            return None
        place = self._packed.population.at.alpha + self._design.model.places["wiv"].start
        zero = -self._coordinates.centre[place] / self._coordinates.axes[place, 0]
        one_per_sd = np.sqrt(self._design.event.sum())  # its SE, given WIV, is about 1/√events
        return zero + (-1) ** number * _HELD_EFFECT * one_per_sd


class _Chain:
    """One chain's point, density and random numbers.

    ``held`` is the value at which its first run begins by holding the first coordinate, if any.
    """

    def __init__(
        self,
        number: int,
        packed: PackedData,
        coordinates: NutsCoordinates,
        rng: np.random.Generator,
        held: float | None,
    ) -> None:
        self._number = number
        self._rng = rng
        self._held = held
        self._density = Density(packed, coordinates)
        self.start_afresh()

    def start_afresh(self) -> None:
        """Move to a random point near the centre of the coordinates."""
        population = self._rng.uniform(-1, 1, len(self._density.coordinates.centre))
        self._point = np.r_[population, typical_subjects(self._density.packed, self._rng)]
        self.iterations = 0

    @property
    def position(self) -> Floats:
        """The chain's point, with the population vector in the place of its coordinates."""
        population = self._density.coordinates.vector(self._point)
        return np.r_[population, self._point[len(population) :]]

    def resume(self, position: Floats, runs: int) -> None:
        """Move to a ``position`` that a chain reached after so many runs."""
        coordinates = self._density.coordinates
        plain = plain_coordinates(self._density.packed, coordinates.transform)
        self._point = _converted(position, plain, coordinates)
        self._held = None
        self._rng = self._rng.spawn(runs)[-1]  # or it would repeat its first run's random numbers

    def change_coordinates(self, coordinates: NutsCoordinates) -> None:
        """Take other coordinates, without changing the parameters at which the chain stands."""
        self._point = _converted(self._point, self._density.coordinates, coordinates)
        self._density = Density(self._density.packed, coordinates)

    def trial_step_size(self, coordinates: NutsCoordinates) -> float:
        """Return the step size of a short trial in these coordinates. The chain stays as it was."""
        density = Density(self._density.packed, coordinates)
        start = _converted(self._point, self._density.coordinates, coordinates)
        statistics = run_nuts(density, start, lambda point: None, Event(), **_TRIAL)
        return float(statistics["step_size"].mean())

    def run(self, run: Run, recorder: Recorder, stop: Event) -> dict[str, Floats]:
        """Warm up and sample, giving the kept draws to the recorder. Return nutpie's statistics."""
        if self._held is not None:
            self._warm_up_held(self._held, min(_HELD_ITERATIONS, run.warmup // 2), stop)
            self._held = None

        def after_iteration(point: Floats) -> None:
            self.iterations += 1
            draw, skipped = divmod(self.iterations - run.warmup, run.thin)
            if draw > 0 and not skipped:
                recorder.keep(self._number * run.draws + draw - 1, self._density, point)
                self._point = point

        return run_nuts(
            self._density,
            self._point,
            after_iteration,
            stop,
            tune=run.warmup - self.iterations,
            draws=run.draws * run.thin,
            target_accept=run.target_accept,
            seed=int(self._rng.integers(2**31)),
            maxdepth=run.depth,
            check_turning=not run.has_fixed_paths,
        )

    def _warm_up_held(self, held: float, iterations: int, stop: Event) -> None:
        """Let everything else adapt to a fixed first coordinate, as the start of warm-up."""
        packed = self._density.packed
        coordinates = self._density.coordinates
        density = Density(packed, coordinates.holding(held, packed.population.at))

        def after_iteration(point: Floats) -> None:
            self.iterations += 1
            self._point = point

        settings = {"tune": iterations - 1, "draws": 1, "seed": int(self._rng.integers(2**31))}
        run_nuts(density, self._point, after_iteration, stop, maxdepth=5, **settings)
        self._point = _converted(self._point, density.coordinates, coordinates)


def _converted(point: Floats, old: NutsCoordinates, new: NutsCoordinates) -> Floats:
    """Return the point that has the same parameters in the new coordinates."""
    population = np.linalg.solve(new.axes, old.vector(point) - new.centre)
    return np.r_[population, point[len(population) :]]


def frozen_chains(alpha: Floats) -> list[int]:
    """Return the numbers of the chains that hardly move, from an α as (chain, draw).

    A chain in another mode still moves within it, so is not among them.
    """
    spread = alpha.std(axis=1)
    return np.flatnonzero(spread < _FROZEN_SPREAD * spread.max()).tolist()
