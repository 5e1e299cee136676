"""The models that every study is put through. Only the readings decide which steps apply."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tbwiv_core.data.cohort import Cohort
from tbwiv_core.errors import check_choice
from tbwiv_core.judging.readings import Readings
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.spec import ModelSpec

PLAN_REVISION = 1  # part of a saved verdict's id: raise it when the plan or the rule changes

# Each kind of variability, and its term in a model.
KINDS = {"curvature": "wiv", "scatter": "residual"}
CURVATURES = tuple(name for name, wiv in WIVS.items() if wiv.measures == "curvature")

_SLOPES, _UPTURN, _BENT_RISK = ("slope", "abs-slope"), ("signed-curvature",), ("level-spline",)
_EVERY_RIVAL = (*_SLOPES, *_UPTURN, *_BENT_RISK)


@dataclass(frozen=True)
class Step:
    """``name`` follows "the association", and ``{other}`` in it is the other kind.

    Attributes:
        rivals: Terms beside the level and the kind on trial.
        with_both: Whether the other kind is in the model too.
        edit: What is done to the readings first.
        lesson: What it means if the association fails here, where the name does not say.
    """

    name: str
    rivals: tuple[str, ...] = ()
    with_both: bool = False
    approach: str = "learned"
    edit: Callable[[Readings], Cohort] | None = None
    lesson: str = ""
    applies: Callable[[str, Readings], bool] = lambda kind, readings: True

    def title(self, kind: str) -> str:
        return self.name.format(other=next(other for other in KINDS if other != kind))

    def spec(self, kind: str, plain: ModelSpec) -> ModelSpec:
        """``plain`` is the model of the level and curvature."""
        curvature, scatter = (self.with_both or kind == each for each in KINDS)
        return replace(
            plain,
            approach=self.approach,
            wiv=plain.wiv if curvature else "none",
            terms=self.rivals + ("residual",) * scatter,
        )


ALONE = Step("beside the level alone")
ADJUSTED = Step("beside all the rivals", _EVERY_RIVAL, with_both=True)
STEPS = (
    ALONE,
    Step("beside the slope", _SLOPES),
    Step("beside an upturn or downturn", _UPTURN),
    Step("beside a U-shaped or bent risk", _BENT_RISK),
    Step("beside {other}", with_both=True),
    ADJUSTED,
    # Dying can move the marker. Curvature has rivals for that, and needs the last readings.
    replace(
        ADJUSTED,
        name="without the last readings",
        edit=Readings.without_last_stretch,
        lesson="So it may only reflect the marker's change just before the event.",
        applies=lambda kind, readings: kind == "scatter",
    ),
    replace(
        ADJUSTED,
        name="without the outlying readings",
        edit=Readings.without_outliers,
        applies=lambda kind, readings: bool(readings.outlying.any()),
    ),
    replace(ADJUSTED, name="under FPCA", approach="fpca"),
)


def plain_model(wiv: str = "current", window: float | None = None) -> ModelSpec:
    check_choice("definition of curvature", wiv, CURVATURES)
    return ModelSpec(approach="learned", wiv=wiv, window=window)
