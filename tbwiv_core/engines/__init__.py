"""The samplers, behind one function."""

from importlib import import_module

from tbwiv_core.engines.sampling import Progress, Sample, Sampling
from tbwiv_core.model.design import Design


def sample(design: Design, sampling: Sampling, progress: Progress, cores: int) -> Sample:
    engine = import_module(f"{__name__}.{sampling.engine}.sampler")  # each is slow to import
    return engine.sample(design, sampling, progress, cores)
