"""Which fits a study consists of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product, starmap
from typing import Any

import numpy as np

from tbwiv_core.common.digests import added_setting, digest_of, settings_of
from tbwiv_core.common.errors import InputError, check_choice, check_range
from tbwiv_core.engines.sampling import PRESETS, Sampling
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.revisions import FIRST_REVISION, REVISION, last_corrected
from tbwiv_core.model.spec import KNOT_RULES, ModelSpec
from tbwiv_core.simulation.cases import CASES, SIMULATED_WIVS, WINDOW

STUDIED_WIVS = SIMULATED_WIVS[1:]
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
    """One model's fit to one replicate. It decides the result, wherever and whenever it is run."""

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
        """The replicate's own, which its models share so that they meet the same data."""
        place = (self.case, SIMULATED_WIVS.index(self.wiv), int(self.null), self.replicate)
        sequence = np.random.SeedSequence(self.sampling.seed, spawn_key=place)
        return int(sequence.generate_state(1)[0] >> 1)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Cases × WIV definitions × models × replicates. With ``null``, the true α₂ is zero.

    ``revision`` is the last that corrected any of its models.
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
            if not (chosen := getattr(self, name)):
                raise InputError("A study needs a case, a WIV definition and an approach.")
            for each in chosen:
                check_choice(name.removesuffix("s"), str(each), list(map(str, allowed)))
            object.__setattr__(self, name, tuple(each for each in allowed if each in chosen))
        check_range("replicates", self.replicates, 1, 10_000)
        check_range("n", self.n, 20, 100_000)
        specs = starmap(_spec, product(self.cases, self.wivs, self.models))
        object.__setattr__(
            self, "revision", max(last_corrected(spec, self.revision) for spec in specs)
        )

    @property
    def id(self) -> str:
        settings = settings_of(self)
        if self.revision == FIRST_REVISION:
            del settings["revision"]
        return digest_of(settings)

    @property
    def label(self) -> str:
        cases = f"Case{'s' * (len(self.cases) > 1)} {', '.join(map(str, self.cases))}"
        return f"{cases}; {', '.join(self.wivs)}{'; α₂ = 0' * self.null}"

    @property
    def fits(self) -> list[PlannedFit]:
        """Replicate by replicate, so that an unfinished study is still balanced."""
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
    return replace(
        STUDIED_APPROACHES.get(model, ModelSpec(approach="rspline")),
        wiv="none" if model == "true-no-wiv" else wiv,
        window=WINDOW,
        baseline="spline" if case == 3 else "weibull",  # as in the paper
    )
