"""``ModelSpec``, which says what joint model to fit, and its names and checks."""

from dataclasses import dataclass, field, fields, replace
from math import inf

from tbwiv_core.common.digests import added_setting
from tbwiv_core.common.errors import InputError, check_choice, check_range
from tbwiv_core.common.text import a_few
from tbwiv_core.model.hazard.baseline import BASELINES
from tbwiv_core.model.hazard.term import Feature, Link
from tbwiv_core.model.hazard.terms import TERMS
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.noise.kinds import NOISES, Noise
from tbwiv_core.model.priors import PRIOR_LABELS, Priors, changed_priors

PAPERS_APPROACHES = ("pspline", "fpca", "smre")
PAPERS_WIVS = ("none", "current", "window", "cumulative")
KNOT_RULES = ("midpoint", "quantiles")


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """The choices that define a joint model. Times are in the user's unit.

    An option that the approach and the WIV definition do not use is put back to its default, so
    two specs of one model are equal. A choice that makes no sense raises ``InputError``.

    Attributes:
        approach: How a subject's trajectory is built: ``pspline``, ``learned``, ``fpca``,
            ``adaptive``, ``smre``, ``rspline``, ``linear`` or ``location-scale``.
        wiv: The measure of variability in the hazard: ``none``, ``current``, ``window``,
            ``cumulative``, ``weighted`` or ``residual``. By default it is current curvature, or
            the nearest that the approach has.
        baseline: The baseline hazard: ``spline`` or ``weibull``.
        window: The length of the ``window`` definition, or the scale of the ``weighted`` one.
        wiv_start: t₀, before which curvature does not accumulate. By default the origin.
        mean_basis: M, the number of B-splines in a P-spline mean.
        subject_basis: K₀, the number of B-splines behind the orthogonalised basis.
        pve: The share of variance that the kept basis functions or eigenfunctions explain.
        knots: The R-spline's interior knots: ``midpoint``, ``quantiles`` or the times.
        panels: The number of three-node panels over which the hazard is integrated.
        priors: The priors' hyperparameters.
        terms: Further terms of the hazard: ``slope``, ``abs-slope``, ``signed-curvature``,
            ``area``, ``level-spline`` and ``residual``.
        level: Whether the hazard has the current level.
        lag: The delay with which WIV acts: the hazard at t has WIV at t − lag.
        noise: ``common`` for one residual SD, or ``subject`` for one each, as ``residual`` implies.
            ``learned`` is one each, times a pattern that is learned from the readings.
    """

    approach: str = "pspline"
    wiv: str = ""
    baseline: str = "spline"
    window: float | None = None
    wiv_start: float | None = None
    mean_basis: int = 13
    subject_basis: int = 40
    pve: float = 0.999
    knots: str | tuple[float, ...] = "midpoint"
    panels: int = 24
    priors: Priors = field(default_factory=Priors)
    terms: tuple[str, ...] = added_setting(())
    level: bool = added_setting(True)
    lag: float | None = added_setting(None)
    noise: str = added_setting("common")

    def __post_init__(self) -> None:
        check_choice("approach", self.approach, APPROACHES)
        check_choice("baseline", self.baseline, BASELINES)
        self._settle_wiv()
        check_choice("noise model", self.noise, NOISES)
        self._settle_terms()
        for option in fields(self):
            if option.name not in self.used_options:
                self._set(option.name, option.default)
        self._settle_numbers()

    def without_wiv(self) -> "ModelSpec":
        return replace(self, wiv="none")

    @property
    def yardstick(self) -> "ModelSpec | None":
        """The model to compare this one with: the same without its WIV, or else its scatter.

        It is None if there is no variability to remove, or if no term would be left.
        """
        if self.wiv != "none":
            return self.without_wiv() if self.level or self.terms else None
        others = tuple(name for name in self.terms if name not in self.scatter_terms)
        if self.scatter_terms and (self.level or others):
            noise = self.noise if self.noise == Noise.LEARNED else Noise.COMMON.value
            return replace(self, terms=others, noise=noise)
        return None

    @property
    def with_wider_prior(self) -> "ModelSpec | None":
        """This location-scale model with the other approaches' wider prior on α.

        It is None for any other model, and if the prior is already that wide.
        """
        priors = self.priors
        wide = Priors().association_sd
        if self.noise_model != Noise.LOCATION_SCALE or priors.location_scale_sd >= wide:
            return None
        return replace(self, priors=replace(priors, location_scale_sd=wide))

    @property
    def scatter_terms(self) -> list[str]:
        """The names of the further terms that measure scatter."""
        return [name for name in self.terms if TERMS[name].feature == Feature.NOISE]

    @property
    def has_curvature(self) -> bool:
        """Whether the model's WIV is a measure of curvature."""
        return WIVS[self.wiv].measures == Kind.CURVATURE

    @property
    def has_straight_lines(self) -> bool:
        return APPROACHES[self.approach].measures != Kind.CURVATURE

    @property
    def has_scatter(self) -> bool:
        """Whether the hazard has scatter, as its WIV or as a further term."""
        return WIVS[self.wiv].measures == "noise" or bool(self.scatter_terms)

    @property
    def has_variability(self) -> bool:
        """Whether the hazard has any WIV or scatter."""
        return self.wiv != "none" or bool(self.scatter_terms)

    @property
    def noise_model(self) -> Noise:
        """The model of the noise: the one that the approach imposes, or else the chosen one."""
        return APPROACHES[self.approach].noise or Noise(self.noise)

    @property
    def used_options(self) -> set[str]:
        """The names of the fields that make a difference to this model."""
        approach = APPROACHES[self.approach]
        used = {"approach", "wiv", "baseline", "panels", "priors", "terms", "level"}
        if not approach.noise:
            used.add("noise")
        return {*used, *approach.options, *WIVS[self.wiv].options}

    @property
    def ignored_priors(self) -> tuple[str, ...]:
        """The names of the priors on α that this model does not use.

        Under the learned noise, associations have priors per SD in place of those per unit.
        """
        if self.noise_model == Noise.LEARNED:
            return ("association_sd",)
        return ("ratio_sd", "level_ratio_sd")

    @property
    def effective_priors(self) -> Priors:
        """The priors, with the location-scale model's own in place of the usual ones."""
        priors = self.priors
        if self.noise_model != Noise.LOCATION_SCALE:
            return priors
        return replace(
            priors, association_sd=priors.location_scale_sd, lkj=priors.location_scale_lkj
        )

    @property
    def approach_label(self) -> str:
        """The approach's name, with an R-spline's knots, as in "R-spline-1"."""
        label = APPROACHES[self.approach].label
        if "knots" not in APPROACHES[self.approach].options:
            return label
        if isinstance(self.knots, str):
            return f"{label}-{KNOT_RULES.index(self.knots) + 1}"
        return f"{label} (knots {a_few(f'{knot:g}' for knot in self.knots)})"

    @property
    def wiv_label(self) -> str:
        """The name of the definition of WIV, with any window, start and lag."""
        width = "" if self.window is None else f" ({self.window:g})"
        start = "" if self.wiv_start is None else f" from {self.wiv_start:g}"
        lag = "" if self.lag is None else f" lagged {self.lag:g}"
        return WIVS[self.wiv].label + width + start + lag

    @property
    def hazard_label(self) -> str:
        """The hazard's terms in words, with a note of any unusual noise.

        The level is mentioned only if it is left out, or if there are further terms.
        """
        label = self.wiv_label
        if self.terms or not self.level:
            parts = ["level"] if self.level else []
            if self.wiv != "none":
                parts.append(self.wiv_label)
            parts += [TERMS[name].label for name in self.terms]
            label = " + ".join(parts)
        notes = [] if self.level else ["no level"]
        if self.noise == Noise.LEARNED:
            notes.append("learned noise")
        elif self.noise == Noise.SUBJECT and not self.scatter_terms:
            notes.append("own noise")
        return f"{label} ({', '.join(notes)})" if notes else label

    @property
    def label(self) -> str:
        """The name that scripts read as ``model``. People are shown ``full_label``."""
        return f"{self.approach_label}, {self.hazard_label}"

    @property
    def full_label(self) -> str:
        """The name with every setting that is not the default."""
        return self.label + self.settings_label

    @property
    def settings_label(self) -> str:
        """The changed settings that ``label`` leaves out, in brackets. It is empty if none are."""
        in_words = {
            "baseline": f"{BASELINES[self.baseline].label} baseline",
            "pve": f"PVE {100 * self.pve:g}%",
            "mean_basis": f"M = {self.mean_basis}",
            "subject_basis": f"K₀ = {self.subject_basis}",
            "panels": f"{self.panels} panels",
        }
        changed = [
            text
            for name, text in in_words.items()
            if getattr(self, name) != getattr(ModelSpec, name)
        ]
        for name, value in changed_priors(self.priors).items():
            changed.append(f"prior of {PRIOR_LABELS[name]} {value:g}")
        return f" ({'; '.join(changed)})" if changed else ""

    def _set(self, name: str, value: object) -> None:
        """Set a field of this frozen spec, while it is being built."""
        object.__setattr__(self, name, value)

    def _settle_wiv(self) -> None:
        """Fill in the default WIV, and refuse one that the approach cannot measure."""
        approach = APPROACHES[self.approach]
        self._set("wiv", self.wiv or approach.default_wiv)
        check_choice("WIV definition", self.wiv, WIVS)
        if approach.allows(self.wiv):
            return
        message = (
            f"The {self.approach} approach has no {WIVS[self.wiv].label}. "
            f"Its WIV can be {a_few(wiv for wiv in WIVS if approach.allows(wiv))}."
        )
        if self.wiv == "residual":
            message += " For scatter, add the term 'residual'."
        raise InputError(message)

    def _settle_terms(self) -> None:
        """Refuse terms that make no sense, and put the rest in the order of ``TERMS``.

        A term for scatter also gives each subject a residual SD, which it needs.
        """
        given = [self.terms] if isinstance(self.terms, str) else list(self.terms)
        for name in given:
            check_choice("term", name, TERMS)
            term = TERMS[name]
            if given.count(name) > 1:
                raise InputError(f"The term {name!r} is given twice. A hazard can have it once.")
            if term.feature == Feature.NOISE and WIVS[self.wiv].measures == "noise":
                raise InputError(
                    f"The term {name!r} repeats this model's WIV, {WIVS[self.wiv].label}."
                )
            if term.needs_bend and self.has_straight_lines:
                raise InputError(
                    f"The {self.approach} approach has no {term.label}: it draws straight lines."
                )
            if term.link == Link.SPLINE and not self.level:
                raise InputError(
                    f"The term {name!r} includes the level, which cannot be left out of it."
                )
        if not (self.level or given or self.wiv != "none"):
            raise InputError("The hazard has no term at all. Keep the level, or add another term.")
        self._set("terms", tuple(name for name in TERMS if name in given))
        self._set("level", bool(self.level))
        if self.scatter_terms and self.noise == Noise.COMMON:
            self._set("noise", Noise.SUBJECT.value)

    def _settle_numbers(self) -> None:
        """Refuse numbers that are out of range, and give the rest one form, so 2 is 2.0."""
        if not 0 <= (self.lag or 0) < inf:
            raise InputError(
                f"The lag must be 0 or more, in the data's time unit, not {self.lag:g}."
            )
        self._set("lag", self.lag or None)
        if "window" in WIVS[self.wiv].options and not 0 < (self.window or 0) < inf:
            raise InputError(f"WIV {self.wiv!r} needs a positive window, in the data's time unit.")
        for name in ("window", "wiv_start", "pve", "lag"):
            if getattr(self, name) is not None:
                self._set(name, float(getattr(self, name)))
        if isinstance(self.knots, str):
            check_choice("knot rule", self.knots, KNOT_RULES)
        else:
            self._set("knots", tuple(sorted(set(map(float, self.knots)))))
        if not 0 < self.pve <= 1:
            raise InputError(f"The PVE must be above 0 and at most 1, not {self.pve:g}.")
        check_range("mean_basis", self.mean_basis, 5, 40)
        check_range("subject_basis", self.subject_basis, 5, 100)
        check_range("panels", self.panels, 4, 400)


def parse_knots(text: str) -> str | tuple[float, ...]:
    """Read an R-spline's knots from a rule's name, or from times separated by commas."""
    try:
        return text if text in KNOT_RULES else tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(
            f"Knots are midpoint, quantiles or times such as 2,5; not {text!r}."
        ) from None
