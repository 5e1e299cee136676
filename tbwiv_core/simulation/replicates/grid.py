"""The fits that a simulation study consists of: a grid of settings, models and replicates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product, starmap
from typing import Any

import numpy as np

from tbwiv_core.common.digests import added_setting, digest_of, settings_of
from tbwiv_core.common.errors import InputError, check_choice, check_range
from tbwiv_core.common.text import agreeing
from tbwiv_core.engines.sampling import PRESETS, Sampling
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.revisions import FIRST_REVISION, REVISION, last_corrected
from tbwiv_core.model.spec import KNOT_RULES, ModelSpec
from tbwiv_core.simulation.cases import CASES, SIMULATED_WIVS, WINDOW

STUDIED_WIVS = SIMULATED_WIVS[1:]  # all but "none"
BENCHMARKS = {"true": "True model", "true-no-wiv": "True model, no WIV"}

# Every approach that has curvature, and the R-spline under each of the paper's knot rules.
STUDIED_APPROACHES = {
    name: ModelSpec(approach=name)
    for name, approach in APPROACHES.items()
    if approach.measures == Kind.CURVATURE and "knots" not in approach.options
} | {
    f"rspline-{number}": ModelSpec(approach="rspline", knots=rule)
    for number, rule in enumerate(KNOT_RULES, 1)
}
MODEL_LABELS = BENCHMARKS | {name: spec.approach_label for name, spec in STUDIED_APPROACHES.items()}


@dataclass(frozen=True, kw_only=True)
class PlannedFit:
    """One model's fit to one replicate.

    The fields decide the result, wherever and whenever the fit is run.

    Attributes:
        null: Whether the true α₂ is zero.
        model: A key of ``MODEL_LABELS``.
        revision: The last revision that corrected this model.
    """

    case: int
    wiv: str
    null: bool
    replicate: int
    model: str
    n: int
    sampling: Sampling
    revision: int = added_setting(FIRST_REVISION)

    @property
    def spec(self) -> ModelSpec:
        return _spec(self.case, self.wiv, self.model)

    @property
    def id(self) -> str:
        return digest_of(settings_of(self))

    @property
    def label(self) -> str:
        setting = f"Case {self.case} with {self.wiv} curvature"
        return f"{MODEL_LABELS[self.model]} on replicate {self.replicate} of {setting}"

    @property
    def seed(self) -> int:
        """The replicate's seed, which its models share so that they meet the same data."""
        place = (self.case, SIMULATED_WIVS.index(self.wiv), int(self.null), self.replicate)
        sequence = np.random.SeedSequence(self.sampling.seed, spawn_key=place)
        return int(sequence.generate_state(1)[0] >> 1)


@dataclass(frozen=True, kw_only=True)
class SimulationGrid:
    """A simulation study's grid of cases × WIV definitions × models × replicates.

    Attributes:
        n: The number of subjects in each replicate.
        null: Whether the true α₂ is zero.
        revision: The last revision that corrected any of the grid's models.
    """

    cases: Sequence[int]
    wivs: Sequence[str]
    models: Sequence[str]
    replicates: int
    n: int = 1000
    null: bool = False
    sampling: Sampling = PRESETS["quick"]
    revision: int = REVISION

    def __post_init__(self) -> None:
        choices: dict[str, Any] = {"cases": CASES, "wivs": STUDIED_WIVS, "models": MODEL_LABELS}
        for name, allowed in choices.items():
            chosen = getattr(self, name)
            if not chosen:
                raise InputError("A study needs a case, a WIV definition and an approach.")
            for choice in chosen:
                check_choice(name.removesuffix("s"), str(choice), list(map(str, allowed)))
            # A fixed order gives the same choices the same id.
            in_order = tuple(choice for choice in allowed if choice in chosen)
            object.__setattr__(self, name, in_order)
        check_range("replicates", self.replicates, 1, 10_000)
        check_range("n", self.n, 20, 100_000)
        specs = starmap(_spec, product(self.cases, self.wivs, self.models))
        revision = max(last_corrected(spec, self.revision) for spec in specs)
        object.__setattr__(self, "revision", revision)

    @property
    def id(self) -> str:
        """The digest of the settings, which leaves out a first revision as early releases did."""
        settings = settings_of(self)
        if self.revision == FIRST_REVISION:
            del settings["revision"]
        return digest_of(settings)

    @property
    def label(self) -> str:
        noun = agreeing(len(self.cases), "Case", "Cases")
        label = f"{noun} {', '.join(map(str, self.cases))}; {', '.join(self.wivs)}"
        if self.null:
            label += "; α₂ = 0"
        return label

    @property
    def fits(self) -> list[PlannedFit]:
        """Every fit, replicate by replicate, so that an unfinished study is still balanced."""
        common: dict[str, Any] = {"null": self.null, "n": self.n, "sampling": self.sampling}
        revisions = {
            setting: last_corrected(_spec(*setting), self.revision)
            for setting in product(self.cases, self.wivs, self.models)
        }
        return [
            PlannedFit(
                case=case, wiv=wiv, replicate=replicate, model=model, revision=revision, **common
            )
            for replicate in range(1, self.replicates + 1)
            for (case, wiv, model), revision in revisions.items()
        ]


def _spec(case: int, wiv: str, model: str) -> ModelSpec:
    """Return the model to fit. A benchmark starts as an R-spline, and gets the true basis later."""
    return replace(
        STUDIED_APPROACHES.get(model, ModelSpec(approach="rspline")),
        wiv="none" if model == "true-no-wiv" else wiv,
        window=WINDOW,
        baseline="spline" if case == 3 else "weibull",  # as in the paper
    )
