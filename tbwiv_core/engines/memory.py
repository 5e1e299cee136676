"""How much memory a fit will need, worked out before it starts."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import MachineFault
from tbwiv_core.common.notices import Notice
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.sampling import Sampling, whole_draw_count
from tbwiv_core.model.draws import KEPT_SUBJECT_DRAWS

USUAL_EFFECTS = 12  # the P-spline's, which has the most
# In bytes.
_PROGRAM = 600e6
_FOR_EACH_VISIT = 1000
_FOR_EACH_SUBJECT = 20_000  # its statistics, and the sampler's trajectory
_FOR_EACH_CHANGE = 6000  # of a covariate. Every subject has room for as many nodes as any needs
_STAN_COPIES = 10  # cmdstanpy reads text into doubles, and reshapes them


def memory_needed(cohort: Cohort, sampling: Sampling, effects: int = USUAL_EFFECTS) -> float:
    """Return about how many bytes a fit needs, with so many ``effects`` for each subject.

    Most of it is every draw's effects and log-likelihoods, in single precision.
    """
    subjects = len(cohort.subjects)
    visits = len(cohort.visits)
    changes = np.bincount(cohort.varying.index.get_level_values("subject")).max(initial=0)
    for_data = _FOR_EACH_VISIT * visits + _FOR_EACH_CHANGE * int(changes) * subjects
    if sampling.is_instant or sampling.is_automatic:  # the latter checks again before it samples
        per_subject = 4 * whole_draw_count(subjects) * (effects + 4) + _FOR_EACH_SUBJECT
        return _PROGRAM + per_subject * subjects + for_data
    draws = sampling.chains * sampling.draws
    numbers = draws * (effects + 2) + min(draws, KEPT_SUBJECT_DRAWS) * effects
    copies = _STAN_COPIES if sampling.engine == "stan" else 1
    per_subject = 4 * numbers * copies + _FOR_EACH_SUBJECT
    return _PROGRAM + per_subject * subjects + for_data


def memory_warning(cohort: Cohort, sampling: Sampling) -> Notice | None:
    """Return a notice if a fit may need more memory than is free."""
    needed = memory_needed(cohort, sampling)
    free = psutil.virtual_memory().available
    if needed < min(free, memory_limit()):
        return None
    return Notice(
        Caution.LOW_MEMORY,
        f"A fit of these data may need {needed / 1e9:.1f} GB of memory, more than is free.",
        "Close other programs, or keep fewer draws.",
    )


def check_memory(cohort: Cohort, sampling: Sampling, effects: int) -> None:
    """Raise ``MachineFault`` if a fit would need more memory than the computer allows."""
    needed = memory_needed(cohort, sampling, effects)
    limit = memory_limit()
    if needed > limit:
        raise MachineFault(
            f"This fit would need about {needed / 1e9:.1f} GB of memory, and the computer allows "
            f"{limit / 1e9:.1f} GB. Keep fewer draws, or choose an approach with fewer effects."
        )


def memory_limit() -> float:
    """Return the computer's memory in bytes, or less where a container or ``ulimit`` says so."""
    limits = [psutil.virtual_memory().total]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
