"""The paper's comparison on real studies: ``python -m benchmarks.paper DATA RECORDS [COMMIT]``.

Study by study, today's code fits the 13 models, and then an earlier release does, by instant fits
and NUTS for the doubtful ones. Those, ten sound fits and any that is not identified get a long NUTS
run as their reference. If that identifies a fit which today's code does not, a second run is shown
beside it. Each result is kept in the folder RECORDS, so a stopped run can go on.
"""

import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.paper_references import reference, summary
from benchmarks.paper_studies import STUDIES, TUNED_ON, study
from benchmarks.release import Ask, release_side
from benchmarks.tables import Rows, print_table
from tbwiv_core.fits.identification import has_few_times
from tbwiv_core.paper_comparison.models import papers_models

_BRIEF = tbwiv.Sampling(warmup=20, draws=50, extend=1)  # to compile and import
_NUTS_SECONDS = 180  # after which one of the release's sampled fits is cut
# Fits that passed their checks at the release, chosen before today's engine was written.
_SOUND = (
    *("pbc2-pspline-current", "pbc2-fpca-current", "pbc2-smre-cumulative", "prothro-fpca-current"),
    *("lung_fev-pspline-window", "lung_fev-fpca-window", "cml_wbc-smre-cumulative"),
    *("colorectal-fpca-current", "depression-smre-cumulative", "mouse_weight-smre-window"),
)
_MOST_GAPS = {"mean": 0.25, "limits": 0.5, "looic": 4.0}
_MOST_LEVEL_GAP = 0.7

Record = dict[str, Any]


def _kept(file: Path, measure: Callable[[], Record]) -> Record:
    """Return the record in this file, after measuring and saving it if there is none."""
    if not file.exists():
        draft = file.with_suffix(".draft")
        draft.write_text(json.dumps(measure()), encoding="utf-8")
        draft.replace(file)
    return json.loads(file.read_text(encoding="utf-8"))


def _key(name: str, spec: tbwiv.ModelSpec) -> str:
    return f"{name}-{spec.approach}-{spec.wiv}"


def _today(name: str, data: Path) -> Record:
    """Fit a study's table with today's code, and return its time and each model's figures."""
    cohort = study(name, data)
    result = tbwiv.paper(cohort, budget=size.sized(None, 10.0))
    rows = result.fits.set_index(["approach", "wiv"]).to_dict("index")
    fits = {}
    for spec in papers_models(cohort):
        row = rows[spec.approach, spec.wiv]
        fits[_key(name, spec)] = record = {"state": row["state"], "why": row["why"]}
        if row["ranked"]:
            fit = result.fit(spec.approach, spec.wiv)
            record |= summary(fit) | {"engine": fit.engine}
    return {"seconds": result.seconds, "fits": fits}


def _release(name: str, data: Path, ask: Ask) -> Record:
    """Fit a study's table with the earlier release, and return its time and doubtful fits."""
    seconds, doubtful = 0.0, []
    for spec in size.few(papers_models(study(name, data))):
        spent, is_doubtful = ask(["paper", name, str(data), asdict(spec), _NUTS_SECONDS])
        seconds += spent
        if is_doubtful:
            doubtful.append(_key(name, spec))
    return {"seconds": seconds, "doubtful": doubtful}


def _reference(data: Path, records: Path, name: str, spec: tbwiv.ModelSpec, run: int) -> Record:
    """Return the figures of one of a model's long NUTS runs."""
    file = records / f"reference-{run}-{_key(name, spec)}.json"
    return _kept(file, lambda: summary(reference(study(name, data), spec, run)))


def _references(data: Path, records: Path, keys: set[str], run: int = 1) -> dict[str, Record]:
    """Return the first long NUTS runs of these fits, or their second, by key.

    A model whose state follows from too few visit times needs none.
    """
    models = [
        (name, spec)
        for name in size.few(STUDIES)
        for spec in papers_models(study(name, data))
        if _key(name, spec) in keys
        and not (spec.has_curvature and has_few_times(study(name, data)))
    ]
    with ProcessPoolExecutor() as processes:
        futures = {
            _key(name, spec): processes.submit(_reference, data, records, name, spec, run)
            for name, spec in models
        }
    return {key: future.result() for key, future in futures.items()}


def _gaps(ours: Record, theirs: Record) -> dict[str, float]:
    """Return a fit's gaps from its reference.

    Those of the association are in the reference's posterior SDs. ``subjects`` is the share whose
    limits of the level are too far off.
    """
    mean, _, *limits = np.abs(np.subtract(ours["association"], theirs["association"]))
    sd = theirs["association"][1]
    level_gaps = np.abs(np.subtract(ours["level_limits"], theirs["level_limits"]))
    worst_by_subject = (level_gaps / theirs["level_sds"]).max(axis=(0, 2))
    return {
        "mean": mean / sd,
        "limits": max(limits) / sd,
        "looic": abs(ours["looic"] - theirs["looic"]),
        "subjects": np.mean(worst_by_subject > _MOST_LEVEL_GAP),
    }


def _by_study(today: dict[str, Record], release: dict[str, Record]) -> Rows:
    """Tabulate each study's states, and its time now and at the release."""
    states = ("ranked", "not identified", "unfinished")
    yield ["Study", "Ranked", "Not identified", "Unfinished", "Sampled", "Time", "The release"]
    for name, record in today.items():
        fits = record["fits"].values()
        counts = [sum(fit["state"] == state for fit in fits) for state in states]
        counts.append(sum(fit.get("engine") == "builtin" for fit in fits))
        times = [f"{side[name]['seconds']:.0f} s" for side in (today, release)]
        yield [name, *map(str, counts), *times]
    now, before = (sum(record["seconds"] for record in side.values()) for side in (today, release))
    yield ["All", "", "", "", "", f"{now:.0f} s", f"{before:.0f} s, {before / now:.1f}× as long"]


def _by_fit(gaps: pd.DataFrame) -> Rows:
    """Tabulate each compared fit's gaps from its reference."""
    yield ["Fit", "Engine", "Gap in the mean", "In the limits", "In the LOOIC", "Subjects out"]
    for key, row in gaps.to_dict("index").items():
        figures = [f"{row[name]:.2f}" for name in _MOST_GAPS]
        yield [str(key), row["engine"], *figures, f"{row['subjects']:.1%}"]


def _agreement(gaps: pd.DataFrame) -> Rows:
    """Tabulate how many fits agree with their references, for the two groups of studies."""
    yield ["Studies", "Ranked and settled", "Agree", "Worst mean", "Worst limit", "Worst LOOIC"]
    is_tuned = gaps.index.astype(str).str.startswith(TUNED_ON)
    for title, part in (("Tuned on", gaps[is_tuned]), ("The others", gaps[~is_tuned])):
        agrees = (part[list(_MOST_GAPS)] <= pd.Series(_MOST_GAPS)).all(axis=1)
        worst = [f"{part[name].max():.2f}" for name in _MOST_GAPS]
        yield [title, str(len(part)), str(agrees.sum()), *worst]


def _identifies(theirs: Record) -> bool:
    """Return whether a long NUTS run converged to a single-peaked and informative posterior."""
    return bool(theirs["is_converged"] and theirs["is_identified"])


def _not_identified(fits: dict[str, Record], *runs: dict[str, Record]) -> Rows:
    """Tabulate the fits that are not identified, beside what their long runs say in turn."""

    def outcome(theirs: Record) -> str:
        if _identifies(theirs):
            return "identifies it"
        return "is uninformative too" if theirs["is_converged"] else "does not converge"

    yield ["Not identified", "Why", "Long NUTS"]
    for key, fit in fits.items():
        outcomes = [outcome(run[key]) for run in runs if key in run]
        if fit["state"] == "not identified" and outcomes:
            yield [key, fit["why"], ", and then ".join(outcomes)]


@click.command(help=__doc__)
@click.argument("data", type=click.Path(path_type=Path, resolve_path=True))
@click.argument("records", type=click.Path(path_type=Path))
@click.argument("commit", default="8afa3b5")
def main(data: Path, records: Path, commit: str) -> None:
    records.mkdir(parents=True, exist_ok=True)
    today, release = {}, {}
    with release_side(commit) as ask:
        ask(["warm-up"])
        tbwiv.fit(tbwiv.simulate(2, n=60).cohort(), tbwiv.ModelSpec(approach="smre"), _BRIEF)
        for name in size.few(STUDIES):
            today[name] = _kept(records / f"today-{name}.json", partial(_today, name, data))
            measure = partial(_release, name, data, ask)
            release[name] = _kept(records / f"release-{name}.json", measure)
    print_table(_by_study(today, release))

    fits = {key: fit for record in today.values() for key, fit in record["fits"].items()}
    keys = {*size.few(_SOUND), *(key for side in release.values() for key in side["doubtful"])}
    unidentified = {key for key, fit in fits.items() if fit["state"] == "not identified"}
    references = _references(data, records, keys | unidentified)
    disputed = {key for key in unidentified & set(references) if _identifies(references[key])}
    second_runs = _references(data, records, disputed, run=2)
    compared = {
        key: _gaps(fits[key], theirs) | {"engine": fits[key]["engine"]}
        for key, theirs in references.items()
        if fits[key]["state"] == "ranked" and theirs["is_converged"]
    }
    columns = [*_MOST_GAPS, "subjects", "engine"]
    gaps = pd.DataFrame.from_dict(compared, orient="index", columns=columns)
    for table in (_agreement(gaps), _not_identified(fits, references, second_runs), _by_fit(gaps)):
        click.echo()
        print_table(table)


if __name__ == "__main__":
    main()
