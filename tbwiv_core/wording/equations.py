"""Both submodels as equations with the user's own variables: the paper's equations (1) and (4)."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from tbwiv_core.common.text import capitalised, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.hazard.terms import TERMS, level
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.noise.kinds import Noise
from tbwiv_core.model.spec import ModelSpec

_NAME = re.compile(r"NAME(\d+)")
_RESIDUALS = {
    Noise.COMMON: r"\varepsilon_i(t)\sim N(0,\sigma^2)",
    Noise.SUBJECT: r"\varepsilon_i(t)\sim N(0,\sigma_i^2)",
    Noise.LEARNED: r"\varepsilon_i\sim N(0,\sigma_i^2\hat V_i)",
    Noise.LOCATION_SCALE: r"\varepsilon_i(t)\sim N(0,\sigma_i(t)^2)",
}
_NOISE_TITLES = {
    Noise.SUBJECT: "own noise",
    Noise.LEARNED: "learned noise",
    Noise.LOCATION_SCALE: "Location-scale",
}


@dataclass(frozen=True)
class Equation:
    """A formula in LaTeX, with a ``title`` that says what it is of.

    The user's text never goes into the LaTeX. ``NAME0``, ``NAME1`` and so on stand for ``names``,
    and each format puts those in with its own escapes.
    """

    title: str
    latex: str
    names: tuple[str, ...] = ()

    def named(self, text: str, escape: Callable[[str], str] = str) -> str:
        """Return this text, which came from the formula, with the user's names in it."""
        return _NAME.sub(lambda match: escape(self.names[int(match[1])]), text)


def equations(cohort: Cohort, specs: Sequence[ModelSpec]) -> list[Equation]:
    """Return the equations of these models. What several share is given once."""
    return [*_longitudinal_equations(cohort, specs), *_survival_equations(cohort, specs)]


def key_to_symbols(cohort: Cohort) -> str:
    """Return the sentences that explain the equations' symbols, for this cohort."""
    labels = cohort.labels
    time = cohort.given_labels.get(cohort.columns.time) or cohort.columns.time_label
    sentences = [
        f"For subject i at time t ({time}), μ is the trajectory, h₀ the baseline hazard, and WIV "
        "the within-individual variability. Each covariate has its own β and γ."
    ]
    if strata := cohort.columns.strata:
        sentences.append(f"Each level of {labels.name(strata)} has its own h₀.")
    if competing := cohort.columns.competing_names:
        names = listed(map(labels.competing, competing))
        sentences.append(f"A hazard of the same form is fitted for {names}.")
    return " ".join(sentences)


def _longitudinal_equations(cohort: Cohort, specs: Sequence[ModelSpec]) -> Iterator[Equation]:
    """Yield the equations of the readings, the level and each approach's trajectory, once each."""
    yield from dict.fromkeys(_readings_equation(cohort, spec) for spec in specs)
    yield _level_equation(cohort)
    for name in dict.fromkeys(spec.approach for spec in specs):
        approach = APPROACHES[name]
        yield Equation(f"Trajectory ({approach.label})", approach.formula)
        if approach.noise == Noise.LOCATION_SCALE:
            yield _residual_sd_equation(cohort)


def _survival_equations(cohort: Cohort, specs: Sequence[ModelSpec]) -> Iterator[Equation]:
    """Yield the equations of the hazards and of the definitions of WIV, once each."""
    yield from dict.fromkeys(_hazard_equation(cohort, spec) for spec in specs)
    yield from dict.fromkeys(_wiv_equation(cohort, spec) for spec in specs if spec.wiv != "none")


def _readings_equation(cohort: Cohort, spec: ModelSpec) -> Equation:
    """Return the equation of a reading: the level, plus this model's noise."""
    noise = spec.noise_model
    title = "Readings" if noise == Noise.COMMON else f"Readings ({_NOISE_TITLES[noise]})"
    latex = rf"\text{{NAME0}}_i(t)=m_i(t)+\varepsilon_i(t),\quad {_RESIDUALS[noise]}"
    return Equation(title, latex, (cohort.labels.marker,))


def _level_equation(cohort: Cohort) -> Equation:
    """Return the equation of the level: the covariates' effects, plus the trajectory."""
    terms = [*cohort.marker_covariates, *cohort.trend_covariates]
    parts = _covariate_products(r"\beta_{\text{L}#}", len(terms))
    for place in range(len(cohort.marker_covariates.columns), len(terms)):
        parts[place] += r"\,t"
    return Equation(
        "Level", "m_i(t)=" + "+".join([*parts, r"\mu_i(t)"]), _covariate_names(cohort, terms)
    )


def _residual_sd_equation(cohort: Cohort) -> Equation:
    """Return the equation of the location-scale model's log residual SD."""
    terms = list(cohort.marker_covariates)
    parts = [r"\beta^\sigma_0", r"\beta^\sigma_1t"]
    parts += [*_covariate_products(r"\beta^\sigma_{\text{L}#}", len(terms)), r"b^\sigma_i"]
    latex = r"\log\sigma_i(t)=" + "+".join(parts)
    return Equation("Residual SD (Location-scale)", latex, _covariate_names(cohort, terms))


def _hazard_equation(cohort: Cohort, spec: ModelSpec) -> Equation:
    """Return the equation of this model's hazard of the main event."""
    terms = cohort.hazard_terms
    parts = _covariate_products(r"\gamma_{#}", len(terms))
    for place, term in enumerate(terms):
        if term in cohort.varying:
            parts[place] += "(t)"

    # After an exposure window, the hazard reads the marker as it stood at the window's end.
    end = cohort.columns.exposure_until
    now = "t" if end is None else f"{end:g}"
    if spec.level:
        parts.append(level.TERM.formula.replace("(t)", f"({now})"))
    if spec.wiv != "none":
        lagged = f"{now}-{spec.lag:g}" if spec.lag else now
        parts.append(rf"\alpha_2\,\text{{WIV}}_i({lagged})")
    parts += [TERMS[name].formula.replace("(t)", f"({now})") for name in spec.terms]

    title = f"Hazard of {cohort.labels.event}"
    if not spec.has_variability:
        title += ", with no variability"
    latex = rf"h_i(t)=h_0(t)\exp({'+'.join(parts)})"
    return Equation(title, latex, _covariate_names(cohort, terms))


def _wiv_equation(cohort: Cohort, spec: ModelSpec) -> Equation:
    """Return this model's definition of WIV, with its start or window if it has one."""
    wiv = WIVS[spec.wiv]
    parts = [wiv.formula]
    if "wiv_start" in wiv.options:
        parts.append(f"t_0={cohort.origin if spec.wiv_start is None else spec.wiv_start:g}")
    if spec.window is not None:
        parts.append(f"w={spec.window:g}")
    return Equation(capitalised(wiv.label), r",\quad ".join(parts))


def _covariate_products(coefficient: str, count: int) -> list[str]:
    """Return the LaTeX of ``count`` covariates, each times its coefficient.

    In ``coefficient``, ``#`` stands for the covariate's number.
    """
    return [
        coefficient.replace("#", str(place + 1)) + rf"\,\text{{NAME{place}}}_i"
        for place in range(count)
    ]


def _covariate_names(cohort: Cohort, terms: Sequence[object]) -> tuple[str, ...]:
    """Return each covariate's name. The indicator of a level is written ``[sex = male]``."""
    labels = cohort.labels
    indicators = {
        f"{column}={value}": f"[{labels.name(column)} = {value}]"
        for column, values in cohort.levels.items()
        for value in values
    }
    return tuple(indicators.get(str(term)) or labels.name(str(term)) for term in terms)
