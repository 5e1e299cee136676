"""Several models at once: each of some approaches with each of some definitions of WIV."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from itertools import product
from typing import Any

from tbwiv_core.common.errors import InputError
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.model.hazard.terms import TERMS
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.noise.kinds import Noise
from tbwiv_core.model.priors import Priors, changed_priors
from tbwiv_core.model.spec import ModelSpec


def model_grid(
    approaches: Sequence[str],
    wivs: Sequence[str],
    terms: Sequence[str] = (),
    noise: str = "",
    **options: Any,
) -> list[ModelSpec]:
    """Return a model for each approach with each definition of WIV, without repeats.

    Straight lines have no curvature. In its place the location-scale model takes its scatter, and
    the linear model no variability.

    The definition ``residual`` is scatter, which outside the location-scale model is a term. With
    no ``noise``, our own approaches get the learned one, and the paper's keep theirs. The
    ``options`` are further fields of ``ModelSpec``.
    """

    def spec_for(name: str, wiv: str) -> ModelSpec:
        approach = APPROACHES[name]
        spec_terms = list(terms)
        if WIVS[wiv].measures == "noise":  # which the terms need not repeat
            spec_terms = [term for term in terms if TERMS[term].feature != Feature.NOISE]
            if not approach.allows(wiv):
                wiv = "none"
                spec_terms.append("residual")
        if not approach.allows(wiv):
            return spec_for(name, approach.default_wiv)
        spec_noise = noise or approach.usual_noise.value
        return ModelSpec(
            approach=name, wiv=wiv, terms=tuple(spec_terms), noise=spec_noise, **options
        )

    specs = list(dict.fromkeys(spec_for(name, wiv) for name, wiv in product(approaches, wivs)))
    if options.get("lag") and specs and not any(spec.lag for spec in specs):
        raise InputError(
            "None of these models can take a lag. It needs curvature or location-scale."
        )
    check_priors_apply(specs, {name for spec in specs for name in changed_priors(spec.priors)})
    return [_reset_ignored_priors(spec) for spec in specs]


def check_priors_apply(specs: Sequence[ModelSpec], names: Iterable[str]) -> None:
    """Refuse a prior that every one of these models would ignore."""
    for name in names:
        if specs and all(name in spec.ignored_priors for spec in specs):
            if specs[0].noise_model == Noise.LEARNED:
                raise InputError(
                    "Under the learned noise, priors are per SD: set ratio_sd or level_ratio_sd."
                )
            raise InputError("The priors per SD apply only under the learned noise.")


def _reset_ignored_priors(spec: ModelSpec) -> ModelSpec:
    """Return the model with defaults for the priors that it ignores.

    Otherwise a report's methods would list a setting that was not used.
    """
    defaults = asdict(Priors())
    ignored = {name: defaults[name] for name in spec.ignored_priors}
    return replace(spec, priors=replace(spec.priors, **ignored))
