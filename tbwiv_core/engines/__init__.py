"""The three engines: instant (``laplace``), NUTS (``builtin``) and Stan. The last two sample."""

from typing import Protocol

from tbwiv_core.common.progress import Progress
from tbwiv_core.engines.sampling import Run, Sample, Sampling
from tbwiv_core.model.design import Design


class SamplingEngine(Protocol):
    """An engine that runs Markov chains. Each run goes on from where the last one stopped."""

    def run(self, run: Run) -> Sample: ...


def sampler_for(
    design: Design, sampling: Sampling, cores: int, progress: Progress
) -> SamplingEngine:
    """Return Stan's sampler if the settings ask for it, and else the built-in NUTS."""
    if sampling.engine == "stan":
        from tbwiv_core.engines.stan.sampler import StanSampler  # slow to import

        return StanSampler(design, sampling, cores, progress)

    from tbwiv_core.engines.builtin.sampler import NutsSampler  # slow to import

    return NutsSampler(design, sampling, cores, progress)
