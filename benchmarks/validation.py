"""The tables of docs/validation.md: ``python -m benchmarks.validation TABLE DATA``.

Fits are saved in the workspace, so a run that is stopped goes on where it left off.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.forecasts import cross_validation, prediction
from benchmarks.quadrature import shifts_with_twice_the_nodes
from benchmarks.rsplines import rsplines
from benchmarks.smre import smre
from benchmarks.studies import JMBAYES2, JMBAYES2_TERMS, real_study
from benchmarks.tables import Rows, print_table
from tbwiv_core.engines.sampling import INSTANT, PRESETS
from tbwiv_core.fits.agreement import agreement
from tbwiv_core.fits.posterior import parameter_draws
from tbwiv_core.wording.findings import ratio_text


def convergence(data: Path) -> Rows:
    """Tabulate the diagnostics of the paper's twelve curvature models, on three studies."""
    yield ["Study", "Model", "Run", "R-hat", "ESS", "Divergent", "Nodes", "α₂"]
    for study in size.few(("pbc2", "prothro", "CF-like")):
        for approach in size.few(("fpca", "smre", "pspline")):
            for wiv in ("none", "current", "window", "cumulative"):
                if study == "CF-like":  # P-splines take deep trees there
                    n = 500 if approach == "pspline" else 1000
                    cohort = tbwiv.simulate(3, wiv=wiv, n=n).cohort()
                else:
                    cohort = real_study(study, data)
                fit = _sampled(cohort, tbwiv.ModelSpec(approach=approach, wiv=wiv, window=1))
                checks = fit.convergence
                yield [
                    study,
                    f"{approach}, {wiv}",
                    f"{fit.iterations_per_draw}×",
                    f"{checks.rhat:.3f}",
                    f"{checks.ess:.0f}",
                    f"{checks.divergent_share:.1%}",
                    f"{shifts_with_twice_the_nodes(fit).abs().max():.3f}",
                    _estimate(fit, "alpha_wiv") if fit.model.has_wiv else "",
                ]


def jmbayes2(data: Path) -> Rows:
    """Compare the standard joint model with JMbayes2's, on three studies."""
    yield ["Study", "Parameter", "TB-WIV", "JMbayes2", "Gap in SDs"]
    for study, references in size.few(JMBAYES2.items()):
        fit = _sampled(real_study(study, data), tbwiv.ModelSpec(approach="linear"))
        draws = parameter_draws(fit.inference_data)
        term = fit.cohort.hazard_covariates.columns[0]
        ours = {
            "α₁": draws["alpha_level"],
            f"γ, {term}": draws[f"gamma[{term}]"],
            "σ": np.sqrt(draws["sigma2"]),
        }
        for (name, values), (mean, sd) in zip(ours.items(), references, strict=True):
            gap = abs(values.mean() - mean) / sd
            yield [
                study,
                name,
                f"{values.mean():.4g} ({values.std():.2g})",
                f"{mean} ({sd})",
                f"{gap:.2f}",
            ]


def jmbayes2_terms(data: Path) -> Rows:
    """Compare further terms and competing risks with JMbayes2's, on pbc2."""
    yield ["Model", "Parameter", "TB-WIV", "JMbayes2", "Gap in SDs"]
    for model, (spec, roles, references) in size.few(JMBAYES2_TERMS.items()):
        fit = _sampled(real_study("pbc2", data, **roles), spec)
        for name, (mean, sd) in references.items():
            gap = abs(fit.parameters["mean"][name] - mean) / sd
            yield [model, f"`{name}`", _estimate(fit, name), f"{mean} ({sd})", f"{gap:.2f}"]


def rivals(data: Path) -> Rows:
    """Tabulate the P-spline's ratio for curvature on pbc2, beside each rival."""
    yield ["Beside the level and", "Hazard ratio per SD of curvature", "Passes its checks"]
    all_rivals = ("slope", "abs-slope", "signed-curvature", "level-spline", "residual")
    for terms in size.few([(), *zip(all_rivals), all_rivals]):
        fit = tbwiv.fit(real_study("pbc2", data), tbwiv.ModelSpec(terms=terms), INSTANT)
        yield [
            ", ".join(f"`{name}`" for name in terms) or "Nothing else",
            ratio_text(*fit.hazard_ratios.loc[["alpha_wiv_per_sd"]].to_numpy()[0]),
            "No" if fit.convergence.problems else "Yes",
        ]


def priors(data: Path) -> Rows:
    """Tabulate α₂ on pbc2 under other priors."""
    yield ["Priors", "P-spline α₂", "per SD", "FPCA α₂", "per SD"]
    changes = {
        "The paper's": tbwiv.Priors(),
        "Variances IG(0.001, 0.001)": tbwiv.Priors(variance_shape=0.001, variance_scale=0.001),
        "Associations N(0, 1)": tbwiv.Priors(association_sd=1),
    }
    for name, changed in size.few(changes.items()):
        specs = [
            tbwiv.ModelSpec(approach=approach, priors=changed) for approach in ("pspline", "fpca")
        ]
        fits = [_sampled(real_study("pbc2", data), spec) for spec in specs]
        yield [
            name,
            *(_estimate(fit, p) for fit in fits for p in ("alpha_wiv", "alpha_wiv_per_sd")),
        ]


def engines(data: Path) -> Rows:
    """Compare the built-in sampler's posteriors with Stan's, on pbc2."""
    yield ["Model", "Parameter", "Built-in", "ESS", "Stan", "ESS", "Errors apart"]
    cohort = real_study("pbc2", data)
    cohort = replace(cohort, marker_covariates=cohort.marker_covariates.iloc[:, :0])
    for approach in size.few(("location-scale", "fpca", "smre", "pspline")):
        spec = tbwiv.ModelSpec(approach=approach)
        settings = tbwiv.Sampling(draws=2500)
        fits = [
            _sampled(cohort, spec, sampling)
            for sampling in (settings, replace(settings, engine="stan"))
        ]
        for name, row in agreement(*fits).iterrows():
            sides = [
                f"{{{engine}_mean:.4g}} ({{{engine}_sd:.2g}}) | {{{engine}_ess:.0f}}".format_map(
                    row
                )
                for engine in ("builtin", "stan")
            ]
            yield [approach, f"`{name}`", *sides, f"{row['errors_apart']:.1f}"]


def _sampled(
    cohort: tbwiv.Cohort, spec: tbwiv.ModelSpec, sampling: tbwiv.Sampling = PRESETS["standard"]
) -> tbwiv.Fit:
    """Return this fit from the workspace, after sampling it if it is not there."""
    return tbwiv.Workspace().fit(cohort, spec, size.brief(sampling))


def _estimate(fit: tbwiv.Fit, name: str) -> str:
    """Write a parameter's posterior mean, and its SD in brackets."""
    return "{mean:.3g} ({sd:.2g})".format_map(fit.parameters.loc[name])


TABLES: dict[str, Callable[[Path], Rows]] = {
    table.__name__: table
    for table in (
        convergence,
        jmbayes2,
        jmbayes2_terms,
        rivals,
        priors,
        engines,
        prediction,
        cross_validation,
        rsplines,
        smre,
    )
}


@click.command(help=__doc__)
@click.argument("table", type=click.Choice(list(TABLES)))
@click.argument("data", type=click.Path(path_type=Path))
def main(table: str, data: Path) -> None:
    print_table(TABLES[table](data))


if __name__ == "__main__":
    main()
