"""The options that choose a model and a sampler."""

from dataclasses import fields, replace

import click

from tbwiv_core.cli.options import Decorator, Options, fields_of, group, pairs
from tbwiv_core.common.errors import InputError, check_choice
from tbwiv_core.data.defaults import usual_wiv
from tbwiv_core.engines.sampling import AUTOMATIC, ENGINES, INSTANT, PRESETS, Sampling
from tbwiv_core.model.grid import check_priors_apply
from tbwiv_core.model.hazard.baseline import BASELINES
from tbwiv_core.model.hazard.terms import TERMS
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.noise.kinds import NOISES, Noise
from tbwiv_core.model.priors import Priors
from tbwiv_core.model.spec import ModelSpec, parse_knots


def sampler_options(preset: str) -> Decorator:
    """Declare the options of the engine and its sampler, with this preset as the default."""
    return group(
        click.option(
            "--engine",
            type=click.Choice(list(ENGINES)),
            help="auto samples only if laplace, which answers in seconds, fails its checks. "
            "[default: builtin]",
        ),
        click.option(
            "--preset", type=click.Choice(list(PRESETS)), default=preset, show_default=True
        ),
        click.option("--seed", type=int),
        click.option("--chains", type=int),
        click.option("--warmup", type=int, help="Warm-up iterations of each chain."),
        click.option("--draws", type=int, help="Kept draws of each chain."),
        click.option("--target-accept", type=float),
        click.option("--extend", type=int, help="Run up to this many times as long, to converge."),
    )


model_options = group(
    click.option("--approach", type=click.Choice(list(APPROACHES)), help="[default: pspline]"),
    click.option(
        "--wiv",
        type=click.Choice(list(WIVS)),
        help="[default: current, or cumulative with --exposure-until]",
    ),
    click.option(
        "--window", type=float, help="The window or weighting scale, in the data's time unit."
    ),
    click.option("--wiv-start", type=float, help="When curvature starts to accumulate."),
    click.option("--lag", type=float, help="The hazard at t has WIV at t less this."),
    click.option(
        "--with", "terms", metavar="A,B", multiple=True, help=f"Further terms: {', '.join(TERMS)}."
    ),
    click.option("--no-level", is_flag=True, help="Leave the current level out of the hazard."),
    click.option(
        "--noise",
        type=click.Choice(list(NOISES)),
        help="One residual SD, one each, or one each times a learned pattern. [default: common]",
    ),
    click.option("--baseline", type=click.Choice(list(BASELINES)), help="[default: spline]"),
    click.option("--knots", help="For rspline: midpoint, quantiles, or times such as 2,5."),
    click.option("--pve", type=float, help="The variance that the basis keeps. [default: 0.999]"),
    click.option("--mean-basis", type=int, help="B-splines in the mean. [default: 13]"),
    click.option("--subject-basis", type=int, help="B-splines behind the P-spline. [default: 40]"),
    click.option("--panels", type=int, help="Panels of the hazard's integral. [default: 24]"),
    pairs("--prior", "priors", "NAME=VALUE", "A hyperparameter, such as association_sd=2."),
    sampler_options("standard"),
)


def spec_from(options: Options) -> ModelSpec:
    """Return the model that the options describe, refusing any option that does not apply to it."""
    given = fields_of(ModelSpec, options)
    if "knots" in given:
        given["knots"] = parse_knots(given["knots"])
    approach = given.get("approach", ModelSpec.approach)
    wiv = usual_wiv(options["exposure_until"])
    if APPROACHES[approach].allows(wiv):
        given.setdefault("wiv", wiv)
    given["priors"] = _priors(given["priors"])
    given["terms"] = [
        name.strip() for text in given["terms"] for name in text.split(",") if name.strip()
    ]
    spec = ModelSpec(**given, level=not options["no_level"])
    asked_noise = given.pop("noise", None)
    if asked_noise == Noise.COMMON and spec.noise_model != Noise.COMMON:
        raise InputError(
            f"--noise common contradicts {spec.label}, in which each subject has a residual SD."
        )
    check_priors_apply([spec], options["priors"])
    if unused := sorted(given.keys() - spec.used_options):
        raise InputError(f"--{unused[0].replace('_', '-')} does not apply to {spec.label}.")
    return spec


def sampling_from(options: Options) -> Sampling:
    """Return the sampler's settings: the preset's, changed by any options that were given.

    The instant and the automatic engines take no preset.
    """
    given = fields_of(Sampling, options)
    if given.get("engine") in (INSTANT.engine, AUTOMATIC.engine):
        return Sampling(**given)
    if "draws" in given:  # whoever sets the length means it
        given.setdefault("extend", 1)
    return replace(PRESETS[options["preset"]], **given)


def _priors(texts: dict[str, str]) -> Priors:
    """Return the default priors, changed by the values of ``--prior``, which come as text."""
    values = {}
    for name, text in texts.items():
        check_choice("hyperparameter", name, [field.name for field in fields(Priors)])
        try:
            values[name] = float(text)
        except ValueError:
            raise InputError(f"The prior's {name} must be a number, not {text!r}.") from None
    return Priors(**values)
