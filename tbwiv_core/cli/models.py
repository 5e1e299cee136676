"""The commands for single models: fpca, fit, compare, subjects and simulate."""

import json
from pathlib import Path
from typing import Any

import click
import pandas as pd

from tbwiv_core.basis.fpca import METHODS, fpca_of_visits
from tbwiv_core.cautions.of_fits import (
    caveats,
    convergence_warning,
    pareto_warning,
    revision_warning,
)
from tbwiv_core.cautions.of_fpca import fpca_cautions, only_noise
from tbwiv_core.cli.data_options import (
    cohort_from,
    data_options,
    naming_remedies,
    visit_options,
    visits_from,
    with_flags,
)
from tbwiv_core.cli.model_options import model_options, sampling_from, spec_from
from tbwiv_core.cli.options import json_option
from tbwiv_core.cli.output import notify, progress_bar, show
from tbwiv_core.cli.saving import saved_dataset
from tbwiv_core.common.errors import InputError, OutOfTime
from tbwiv_core.common.notices import present
from tbwiv_core.common.text import agreeing, counted
from tbwiv_core.fits import comparison
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.subjects import subject_estimates
from tbwiv_core.simulation import cases
from tbwiv_core.simulation.families import FAMILIES
from tbwiv_core.simulation.traps import TRAPS, simulate_trap
from tbwiv_core.verdicts.disagreement import disagreements, other_scale
from tbwiv_core.wording import findings, ranking
from tbwiv_core.wording.components import noise_comparison
from tbwiv_core.wording.endings import ending_reason
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.public import Workspace
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask


@click.command()
@visit_options
@click.option("--pve", type=float, default=0.999, show_default=True)
@click.option("--method", type=click.Choice(list(METHODS)), default="face", show_default=True)
@json_option
def fpca(pve: float, method: str, as_json: bool, **options: Any) -> None:
    """Sparse functional principal components of the marker."""
    visits, notices = visits_from(options)
    notify(with_flags(notices))
    result = fpca_of_visits(visits, method=method)
    cautions = fpca_cautions(result, visits)
    notify(cautions)
    spectrum = {"eigenvalues": result.eigenvalues.tolist(), "pve": result.pve.tolist()}
    kept = result.components(pve)
    table = pd.DataFrame(spectrum, index=range(1, len(result.pve) + 1))
    explain = f"{counted(kept, 'component')} {agreeing(kept, 'explains', 'explain')}"
    text = f"{explain} {pve:.1%} of the variance between subjects."
    if only_noise(result, visits):
        text = "No component stands out from the noise."
    summary = {"noise_variance": result.noise_variance, **spectrum, "components": kept}
    summary["notices"] = list(map(str, [*notices, *cautions]))
    show(summary if as_json else f"{table}\n\n{text} {noise_comparison(result)}")


@click.command()
@data_options
@model_options
@json_option
def fit(as_json: bool, **options: Any) -> None:
    """Fit a joint model and save it in the workspace."""
    spec = spec_from(options)
    sampling = sampling_from(options)
    cohort = cohort_from(options)
    dataset = saved_dataset(cohort, options)
    task = FitTask.request(dataset, spec, sampling)
    try:
        with naming_remedies(), progress_bar() as progress:
            task.finish(progress)
    except OutOfTime as error:
        raise InputError(f"{error} Run the same command again to go on.") from error
    result = task.result(cohort)
    warnings = present(convergence_warning(result), pareto_warning(result), *caveats(result))
    notices = [*map(str, warnings), *_disagreements(result, dataset)]
    notify(notices)
    if as_json:
        show(_fit_json(result, spec.label, [*map(str, cohort.notices), *notices]))
    else:
        show(_fit_text(result))


def _disagreements(result: Fit, dataset: Dataset) -> list[str]:
    """Say where the data set's verdicts or other fits differ from this fit, in finding or scale."""
    known = QuestionResults(Store(), dataset, result.cohort)
    fits = known.fits
    verdicts = list(known.verdicts.values())
    sentences = disagreements(result, fits, verdicts)
    if notice := other_scale(result, verdicts):
        sentences.append(str(notice))
    return sentences


def _fit_json(result: Fit, model: str, notices: list[str]) -> dict[str, Any]:
    """Return what ``fit --json`` prints. ``model`` is the name of the model that was asked for."""
    entry = Entry.of(result)
    return {
        "id": result.id,
        "model": model,
        **result.cohort.counts,
        "looic": result.loo.looic,
        "looic_se": result.loo.se,
        "divergences": result.convergence.divergences,
        "converged": not result.convergence.problems,
        "state": entry.ending.value,
        "why": ending_reason(entry),
        "seconds": result.seconds,
        "finding": " ".join(findings.finding(result)),
        "notices": notices,
        "parameters": result.parameters.to_dict("index"),
        "sds": result.sds,
    }


def _fit_text(result: Fit) -> str:
    """Return what ``fit`` prints: the finding, the estimates, the LOOIC and the fit's id."""
    table = result.parameters
    if result.checks:  # an instant fit, which has no chains
        table = table.drop(columns=["rhat", "ess", "ess_tail"])
    table = table[[result.is_estimated(name) for name in table.index]]
    loo = result.loo
    paragraphs = [
        " ".join(findings.finding(result)),
        table.to_string(float_format="{:.4g}".format, index_names=False),
        findings.sd_sizes(result),
        f"Survival LOOIC {loo.looic:.1f} (SE {loo.se:.1f}). Saved as fit {result.id}.",
    ]
    return "\n\n".join(paragraphs)


@click.command()
@click.argument("fit_ids", nargs=-1, required=True)
@json_option
def compare(fit_ids: tuple[str, ...], as_json: bool) -> None:
    """Rank saved fits by survival LOOIC."""
    fits = [Workspace().load(fit_id) for fit_id in dict.fromkeys(fit_ids)]
    table = comparison.compare(fits)
    for fit in fits:
        warnings = present(revision_warning(fit), convergence_warning(fit), pareto_warning(fit))
        notify(f"{fit.id}: {warning}" for warning in warnings)
    lines = [table.to_string(index=False, float_format="{:.1f}".format, na_rep=""), ""]
    if len(fits) > 1:
        entries = list(map(Entry.of, fits))
        gains = ranking.gains_table(entries)
        if len(gains):
            lines += [gains.to_string(index=False), ""]
        lines.append(
            " ".join([*ranking.conclusion(entries), ranking.clear_difference_rule(entries)])
        )
    lines.append(ranking.LOOIC_LIMITS)
    show({"fits": table.to_dict("records")} if as_json else "\n".join(lines))


@click.command()
@click.argument("fit_id")
@click.option("--at", type=float, metavar="T", help="[default: each subject's last visit]")
@json_option
def subjects(fit_id: str, at: float | None, as_json: bool) -> None:
    """Each subject's fitted level and variability: posterior medians with 95% intervals."""
    result = Workspace().load(fit_id)
    table = subject_estimates(result, at)
    notices = present(revision_warning(result), convergence_warning(result))
    notify(notices)
    if as_json:
        show({"rows": table.to_dict("records"), "notices": list(map(str, notices))})
        return
    rows = table.to_string(index=False, float_format="{:.4g}".format)
    show(f"{rows}\n\nThe level is that of {result.cohort.labels.marker}. {findings.SHRUNKEN}")


@click.command()
@click.option("--case", type=click.Choice(list(map(str, cases.CASES))), help="One of the paper's.")
@click.option("--trap", type=click.Choice(list(TRAPS)), help="In place of a case.")
@click.option("--family", type=click.Choice(list(FAMILIES)), default="waves", help="For a trap.")
@click.option(
    "--wiv", type=click.Choice(cases.SIMULATED_WIVS), default="current", show_default=True
)
@click.option("--n", type=int, default=1000, show_default=True, help="The number of subjects.")
@click.option("--seed", type=int, default=1, show_default=True)
@click.option("--alpha-wiv", type=float, help="The true α₂. [default: the case's]")
@click.option("--noise-sd", type=float, help="[default: the case's]")
@click.option("--gap", type=float, help="The average time between visits. [default: the case's]")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), required=True)
@json_option
def simulate(case: str | None, trap: str | None, out: Path, as_json: bool, **options: Any) -> None:
    """Write visits.csv, subjects.csv and truth.json for one of the paper's cases, or a trap."""
    family = options.pop("family")
    n = options.pop("n")
    if case and not trap:
        simulated = cases.simulate(int(case), n=n, **options)
    elif trap and not case:
        seed = options.pop("seed")
        wiv = options.pop("wiv")
        if wiv != "current" or any(value is not None for value in options.values()):
            raise click.UsageError("A trap takes only --family, --n and --seed.")
        simulated = simulate_trap(trap, family=family, n=n, seed=seed)
    else:
        raise click.UsageError("Give either --case or --trap.")
    out.mkdir(parents=True, exist_ok=True)
    simulated.visits.to_csv(out / "visits.csv", index=False)
    simulated.subjects.to_csv(out / "subjects.csv", index=False)
    (out / "truth.json").write_text(json.dumps(simulated.truth, indent=1), encoding="utf-8")
    counts = {
        "subjects": len(simulated.subjects),
        "visits": len(simulated.visits),
        "events": int(simulated.subjects["event"].sum()),
    }
    text = f"Wrote {', '.join(f'{count} {name}' for name, count in counts.items())} to {out}."
    show(counts | {"truth": simulated.truth} if as_json else text)
