"""The steps that every verdict goes through, and the z that each must pass.

A step is one model, fitted by one of the two methods. Each is built from the base model, whose
hazard has only the level and curvature.
"""

from dataclasses import dataclass, replace

from scipy.special import ndtri

from tbwiv_core.basis.natural import NaturalSpline
from tbwiv_core.common.errors import check_choice
from tbwiv_core.common.text import capitalised
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import usual_wiv
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.verdicts.ratio import Z_95

RULE = 3  # part of a saved verdict's id: raise it when the plan or the rule changes

# Each kind of variability, and its term in a model.
KINDS: dict[str, str] = {Kind.CURVATURE: "wiv", Kind.SCATTER: "residual"}
CURVATURES = tuple(name for name, wiv in WIVS.items() if wiv.measures == Kind.CURVATURE)


@dataclass(frozen=True)
class Step:
    """One model of the verdict, by one method.

    Attributes:
        key: What code and saved verdicts call the step.
        name: Words that can follow "the association". ``{other}`` in them is the other kind.
        rivals: The hazard's terms, beside the level and the kind of variability in question.
        with_other_kind: Whether the other kind of variability is in the model too.
        from_past: Whether the method is the one that sees only the past, and not the joint model.
        lagged: Whether that method is also denied the last readings before each event time.
        meaning_if_lost: What it means to lose the association here, where the name does not say.
    """

    key: str
    name: str
    rivals: tuple[str, ...] = ()
    with_other_kind: bool = False
    from_past: bool = False
    lagged: bool = False
    meaning_if_lost: str = ""

    def title(self, kind: str) -> str:
        """Return the step's name, with the other kind of variability filled in."""
        other_kind = next(other for other in KINDS if other != kind)
        return self.name.format(other=other_kind)

    def row_name(self, kind: str, competing_event: str = "") -> str:
        """Return the name of the step's row in a table, such as "Scatter fully adjusted"."""
        name = f"{capitalised(kind)} {self.title(kind)}"
        return f"{name} ({competing_event})" if competing_event else name

    def clause(self, kind: str) -> str:
        """Return the step's name in a form that can follow a verb: "when fully adjusted"."""
        return self.title(kind) if self.from_past else f"when {self.title(kind)}"

    def spec(self, kind: str, base_spec: ModelSpec) -> ModelSpec:
        """Return the model that this step fits for this kind of variability."""
        has_curvature = self.with_other_kind or kind == Kind.CURVATURE
        has_scatter = self.with_other_kind or kind == Kind.SCATTER
        terms = (*self.rivals, "residual") if has_scatter else self.rivals
        return replace(base_spec, wiv=base_spec.wiv if has_curvature else "none", terms=terms)


# These are fitted only to name what took an association that the joint model lost beside them all.
SINGLE_RIVALS = (
    Step("slope", "adjusted for the slope", ("slope", "abs-slope")),
    Step("turn", "adjusted for an upturn or downturn", ("signed-curvature",)),
    Step("bent-risk", "adjusted for a U-shaped or bent risk", ("level-spline",)),
    Step("running-mean", "adjusted for the running mean", ("area",)),
    Step("other-kind", "adjusted for {other}", with_other_kind=True),
)
ALONE = Step("alone", "adjusted for the level only")
ADJUSTED = Step(
    "adjusted",
    "fully adjusted",
    tuple(term for step in SINGLE_RIVALS for term in step.rivals),
    with_other_kind=True,
)
PAST_ALONE = Step("past-alone", "from past readings, adjusted for the level only", from_past=True)
PAST_ADJUSTED = replace(
    ADJUSTED, key="past-adjusted", name="from past readings, fully adjusted", from_past=True
)
PAST_LAGGED = replace(
    PAST_ADJUSTED,
    key="past-lagged",
    name="from past readings without the latest ones",
    lagged=True,
    meaning_if_lost="So it may only reflect the marker's change just before the event.",
)
STEPS = ALONE, ADJUSTED, PAST_ALONE, PAST_ADJUSTED, PAST_LAGGED  # all that a rule may ask for

# For ``robust``, each step's z must pass its mark, all on one side. The first mark is high, because
# two kinds are tried. Curvature is hard to tell from an upturn, and the past says far less of it
# than the joint model does, so less is asked of its other steps.
_FIRST, _LEANING = float(ndtri(0.9975)), float(ndtri(0.9))
MARKS: dict[str, dict[Step, float]] = {
    Kind.CURVATURE: {
        ALONE: _FIRST,
        ADJUSTED: float(ndtri(0.95)),
        PAST_ALONE: _LEANING,
        PAST_ADJUSTED: _LEANING,
    },
    Kind.SCATTER: {ALONE: _FIRST, ADJUSTED: Z_95, PAST_ADJUSTED: Z_95, PAST_LAGGED: Z_95},
}


def base_model(wiv: str = "current", window: float | None = None) -> ModelSpec:
    """Return the base model, whose hazard has the level and this definition of curvature."""
    check_choice("definition of curvature", wiv, CURVATURES)
    return ModelSpec(approach="learned", wiv=wiv, window=window, noise="learned")


def verdicts_model(cohort: Cohort, base_spec: ModelSpec) -> ModelSpec:
    """Return the fully adjusted joint model, which gives a verdict's ratios, as a single fit."""
    spec = ADJUSTED.spec(Kind.CURVATURE, base_spec)
    if NaturalSpline.suits(cohort.visits["marker"].to_numpy(float)):
        return spec
    return replace(spec, terms=tuple(name for name in spec.terms if name != "level-spline"))


def is_verdicts_model(cohort: Cohort, spec: ModelSpec) -> bool:
    """Return whether ``spec`` is a verdict's fully adjusted joint model.

    The user did not choose that model as a candidate, so comparisons leave it out.
    """
    return spec.has_curvature and spec == verdicts_model(cohort, base_model(spec.wiv, spec.window))


def base_model_for(
    columns: Columns, wiv: str | None = None, window: float | None = None
) -> ModelSpec:
    """Return a question's base model, by default with the curvature that is usual for it."""
    return base_model(wiv or usual_wiv(columns.exposure_until), window)
