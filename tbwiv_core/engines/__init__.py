"""The three engines: instant (``laplace``), NUTS (``builtin``) and Stan. The last two sample."""

from importlib import import_module
from typing import Protocol

from tbwiv_core.common.progress import Progress
from tbwiv_core.engines.sampling import Run, Sample, Sampling
from tbwiv_core.model.design import Design


class Sampler(Protocol):
    def run(self, run: Run) -> Sample: ...


def sampler_for(design: Design, sampling: Sampling, cores: int, progress: Progress) -> Sampler:
    engine = import_module(f"{__name__}.{sampling.engine}.sampler")  # each is slow to import
    return engine.Sampler(design, sampling, cores, progress)
