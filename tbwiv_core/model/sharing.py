"""Models of one cohort that differ only in their hazard share a basis, which is slow to find."""

from threading import Lock
from weakref import WeakKeyDictionary

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.noise.kinds import Noise
from tbwiv_core.model.spec import ModelSpec

# Each cohort's first model with each trajectory, which is kept for as long as the cohort is in use.
_FIRST_MODELS: WeakKeyDictionary[Cohort, dict[tuple[object, ...], JointModel]] = WeakKeyDictionary()
_LOCK = Lock()


def shared_model(cohort: Cohort, spec: ModelSpec) -> JointModel:
    """Return what ``JointModel.of`` would, without finding a basis or the noise a second time."""
    options = (getattr(spec, name) for name in APPROACHES[spec.approach].options)
    key = (spec.approach, spec.noise_model == Noise.LEARNED, *options)
    with _LOCK:
        models = _FIRST_MODELS.setdefault(cohort, {})
    if first := models.get(key):
        return JointModel.of(cohort, spec, first.trajectory, first.learned)
    model = JointModel.of(cohort, spec)
    models.setdefault(key, model)  # another thread may have got there first, with another spec
    return model
