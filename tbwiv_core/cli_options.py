"""Groups of command-line options, and the objects that they describe."""

from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

from tbwiv_core.data.assemble import load_cohort
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.data.columns import Columns
from tbwiv_core.engines.sampling import ENGINES, PRESETS, Sampling
from tbwiv_core.errors import InputError
from tbwiv_core.model.approaches import APPROACHES
from tbwiv_core.model.baseline import BASELINES
from tbwiv_core.model.priors import Priors
from tbwiv_core.model.spec import ModelSpec, check_choice, parse_knots
from tbwiv_core.model.wiv import WIVS

Options = dict[str, Any]
Decorator = Callable[[Any], Any]


def _group(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _column(flag: str, help: str, *, required: bool = True) -> Decorator:
    return click.option(flag, metavar="COLUMN", required=required, help=help)


def _columns(flag: str, help: str) -> Decorator:
    def split(context: click.Context, option: click.Parameter, text: str) -> tuple[str, ...]:
        return tuple(name.strip() for name in text.split(",") if name.strip())

    return click.option(flag, metavar="A,B", default="", callback=split, help=help)


def _pairs(flag: str, name: str, metavar: str, help: str) -> Decorator:
    def split(context: click.Context, option: click.Parameter, texts: list[str]) -> dict[str, str]:
        if not all("=" in text for text in texts):
            raise click.BadParameter(f"write it as {metavar}")
        return dict(text.split("=", 1) for text in texts)

    return click.option(flag, name, metavar=metavar, multiple=True, callback=split, help=help)


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")

visit_options = _group(
    click.argument("visits", type=click.Path(path_type=Path)),
    _column("--id", "The subject's id."),
    _column("--time", "The time of the visit."),
    _column("--marker", "The biomarker."),
    click.option("--log", is_flag=True, help="Model the marker's natural logarithm."),
)

data_options = _group(
    visit_options,
    click.option("--subjects", type=click.Path(path_type=Path), help="A table of outcomes."),
    _column("--subject-id", "Its id column, if named otherwise.", required=False),
    _column("--followup", "The time of the event or of censoring."),
    _column("--event", "The status at that time."),
    click.option(
        "--event-value", "event_values", multiple=True, help="A status that is the event."
    ),
    _column("--entry", "The time of delayed entry.", required=False),
    click.option("--origin", type=float, help="Time zero."),
    _columns("--covariates", "Covariates of both submodels."),
    _columns("--marker-covariates", "Covariates of the marker only."),
    _columns("--hazard-covariates", "Covariates of the hazard only."),
    _pairs("--reference", "references", "COLUMN=LEVEL", "A covariate's reference level."),
)

model_options = _group(
    click.option("--approach", type=click.Choice(list(APPROACHES)), help="[default: pspline]"),
    click.option("--wiv", type=click.Choice(list(WIVS)), help="[default: current, if it applies]"),
    click.option(
        "--window", type=float, help="The window or weighting scale, in the data's time unit."
    ),
    click.option("--wiv-start", type=float, help="When curvature starts to accumulate."),
    click.option("--baseline", type=click.Choice(list(BASELINES)), help="[default: spline]"),
    click.option("--knots", help="For rspline: midpoint, quantiles, or times such as 2,5."),
    click.option("--pve", type=float, help="The variance that the basis keeps. [default: 0.999]"),
    click.option("--mean-basis", type=int, help="B-splines in the mean. [default: 13]"),
    click.option("--subject-basis", type=int, help="B-splines behind the P-spline. [default: 40]"),
    click.option("--panels", type=int, help="Panels of the hazard's integral. [default: 24]"),
    _pairs("--prior", "priors", "NAME=VALUE", "A hyperparameter, such as association_sd=2."),
    click.option("--engine", type=click.Choice(list(ENGINES)), help="[default: builtin]"),
    click.option(
        "--preset", type=click.Choice(list(PRESETS)), default="standard", show_default=True
    ),
    click.option("--seed", type=int),
    click.option("--chains", type=int),
    click.option("--warmup", type=int, help="Warm-up iterations of each chain."),
    click.option("--draws", type=int, help="Kept draws of each chain."),
    click.option("--target-accept", type=float),
    click.option("--extend", type=int, help="Run up to this many times as long, to converge."),
)


def cohort_from(options: Options) -> Cohort:
    columns = Columns(**_given(Columns, options))
    return load_cohort(options["visits"], columns, subjects=options["subjects"])


def spec_from(options: Options) -> ModelSpec:
    given = _given(ModelSpec, options)
    if "knots" in given:
        given["knots"] = parse_knots(given["knots"])
    given["priors"] = _priors(given["priors"])
    spec = ModelSpec(**given)
    if unused := sorted(given.keys() - spec.used_options):
        raise InputError(f"--{unused[0].replace('_', '-')} does not apply to {spec.label}.")
    return spec


def sampling_from(options: Options) -> Sampling:
    given = _given(Sampling, options)
    if "draws" in given:  # whoever sets the length means it
        given.setdefault("extend", 1)
    return replace(PRESETS[options["preset"]], **given)


def _priors(texts: dict[str, str]) -> Priors:
    values = {}
    for name, text in texts.items():
        check_choice("hyperparameter", name, [field.name for field in fields(Priors)])
        try:
            values[name] = float(text)
        except ValueError:
            raise InputError(f"The prior's {name} must be a number, not {text!r}.") from None
    return Priors(**values)


def _given(kind: Any, options: Options) -> Options:
    names = (field.name for field in fields(kind))
    return {name: options[name] for name in names if options.get(name) is not None}
