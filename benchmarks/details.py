"""The errors of what follows a verdict: ``python -m benchmarks.details RECORDS``.

There are two visits a year for up to eight years. The hazard has the level, a covariate and
scatter, and a second cause competes. The seeds take the habits of noise in turn.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.records import Key, recorded
from benchmarks.tables import Rows, print_table
from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.simulation import noise_habits as habits
from tbwiv_core.simulation.families import FAMILIES, MEAN_LEVEL, YEARS, Trajectories, trajectories
from tbwiv_core.verdicts.details.risks import GROUPS, at_landmark, risks
from tbwiv_core.verdicts.details.subgroups import groups_of, subgroups
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.reaching import evidence_of
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import PAST_ADJUSTED, base_model

_SCENARIOS = "alike", "one half", "screen", "stand-in"
_HABITS = (habits.even, habits.settling, habits.by_group, habits.by_level, habits.lingering)
_GRID = np.linspace(0, YEARS, 321)
_COLUMNS = tbwiv.Columns(
    id="id",
    time="time",
    marker="marker",
    followup="followup",
    event="cause",
    event_values=("1",),
    competing=("2",),
    covariates=("w",),
)
Generator = np.random.Generator


@dataclass(frozen=True)
class TrueMarker:
    """A marker's true curves, each subject's noise SD, and the way its noise is uneven."""

    curves: Trajectories
    sd: Floats
    habit: habits.Habit

    @classmethod
    def drawn(cls, n: int, turn: int, rng: Generator) -> "TrueMarker":
        curves = trajectories(list(FAMILIES)[turn % len(FAMILIES)], n, rng)
        return cls(curves, 0.25 * rng.lognormal(0, 0.5, n), _HABITS[turn % len(_HABITS)])

    @property
    def level(self) -> Floats:
        """The true level above the mean, as (subject, time)."""
        return self.curves.coefficients @ self.curves.functions(_GRID, 0).T - MEAN_LEVEL

    @property
    def scatter(self) -> Floats:
        """Each subject's noise SD as a standard score, in one column."""
        return ((self.sd - self.sd.mean()) / self.sd.std())[:, None]

    def readings(self, people: pd.DataFrame, rng: Generator) -> pd.DataFrame:
        """Draw the visits and readings of these subjects, up to their exits."""
        planned = np.arange(0, YEARS, 0.5)
        time = planned + rng.uniform(-0.12, 0.12, (len(people), len(planned))) * (planned > 0)
        id, visit = np.nonzero(time < people[["followup"]].to_numpy())
        level = np.vecdot(self.curves.functions(time[id, visit], 0), self.curves.coefficients[id])
        known = people.iloc[id].assign(time=time[id, visit], level=level, sd=self.sd[id])
        return self.habit(known.reset_index(drop=True), rng)[["id", "time", "marker"]]

    def cohort(self, people: pd.DataFrame, rng: Generator) -> tbwiv.Cohort:
        return tbwiv.load_cohort(self.readings(people, rng), _COLUMNS, subjects=people)


def _hazards(level: Floats, w: Ints, effect: Floats | float) -> Floats:
    """Return the hazards of the two causes, as (cause, subject, time)."""
    main = 0.11 * np.exp(0.4 * level - 0.4 * w[:, None] + effect)
    return np.array([main, 0.03 * np.exp(0.2 * level)])


def _people(hazards: Floats, w: Ints, rng: Generator) -> pd.DataFrame:
    """Draw each subject's exit and its cause, which is 0 for censoring."""
    totals = np.cumsum(hazards, axis=2) * _GRID[1] - hazards[:, :, :1] * _GRID[1]
    times = [
        [np.interp(rng.exponential(), total, _GRID, right=np.inf) for total in cause]
        for cause in totals
    ]
    ends = np.vstack([rng.uniform(4, 16, len(w)).clip(max=YEARS), times])
    return pd.DataFrame(
        {"id": range(len(w)), "w": w, "followup": ends.min(axis=0), "cause": ends.argmin(axis=0)}
    )


def _evidence(cohort: tbwiv.Cohort) -> Evidence:
    return Evidence(Readings(cohort).on_best_scale(), base_model())


def _with_effects(n: int, effects: list[float], seed: int, rng: Generator) -> dict[str, Any]:
    """Test for an interaction, where scatter has one of the two ``effects`` in each half.

    If they are equal, also record whether the absolute risks cover the truth.
    """
    marker = TrueMarker.drawn(n, seed, rng)
    w = np.arange(n) % 2
    effect = np.array(effects)[w, None] * marker.scatter
    cohort = marker.cohort(_people(_hazards(marker.level, w, effect), w, rng), rng)
    evidence = _evidence(cohort)
    by_kind = subgroups(evidence, groups_of(cohort, "w"))
    record: dict[str, Any] = {kind: detail.p for kind, detail in by_kind.items()}
    if effects[0] == effects[1]:
        record["covers"] = _risks_cover(evidence, marker.level, w, effect[:, 0])
    return record


def _risks_cover(evidence: Evidence, level: Floats, w: Ints, effect: Floats) -> list[bool]:
    """Return whether each absolute risk's interval covers the truth.

    The truth is everyone's mean risk, if they all had the true scatter of that group's members.
    """
    detail = risks(evidence, "scatter")
    known, quartile = at_landmark(evidence, "scatter", detail.landmark)
    ids = evidence.readings.cohort.subjects["id"].to_numpy(int)[known.sets.subject]
    later = detail.landmark < _GRID
    covers = []
    for group, group_quartile in GROUPS.items():
        curves = []
        for group_effect in np.quantile(
            effect[ids[quartile == group_quartile]], np.linspace(0.01, 0.99, 50)
        ):
            steps = _hazards(level[ids][:, later], w[ids], group_effect) * _GRID[1]
            total = steps.sum(axis=0)
            curves.append(np.cumsum(steps[0] * np.exp(total / 2 - total.cumsum(axis=1)), 1).mean(0))
        rows = detail.rows[detail.rows["group"] == group]
        truth = np.interp(rows["time"], _GRID[later], np.mean(curves, axis=0))
        covers += ((rows["lower"] < truth) & (truth < rows["upper"])).tolist()
    return covers


def _screen(seed: int, rng: Generator, n: int) -> dict[str, Any]:
    """Screen ten markers, of which the first two matter, and count the true and false finds."""
    markers = [TrueMarker.drawn(n, seed + turn, rng) for turn in range(10)]
    w = np.arange(n) % 2
    effect = 0.4 * (markers[0].scatter + markers[1].scatter)
    people = _people(_hazards(markers[0].level, w, effect), w, rng)
    visits = pd.concat(
        marker.readings(people, rng).assign(test=k) for k, marker in enumerate(markers)
    )
    questions = [replace(_COLUMNS, where=(f"test={k}",), competing=()) for k in range(10)]
    rows = tbwiv.screen(visits, questions, subjects=people)
    is_true = ((rows["question"] < 2) & (rows["kind"] == "scatter"))[rows["q"] < 0.05]
    return {"false": (~is_true).sum() / max(1, len(is_true)), "found": is_true.sum() / 2}


def _stand_in(seed: int, rng: Generator, n: int) -> dict[str, Any]:
    """Return scatter's log ratio before and after adjusting for the marker that matters.

    That marker's mean level has a correlation of 0.8 with the log of scatter.
    """
    marker = TrueMarker.drawn(n, seed, rng)
    other = TrueMarker.drawn(n, seed + 1, rng)
    w = np.arange(n) % 2
    usual = other.level.mean(axis=1)
    score = 0.8 * usual / usual.std() + 0.6 * rng.standard_normal(n)
    people = _people(_hazards(1.5 * other.level, w, 0.0), w, rng)
    cohort = replace(marker, sd=0.25 * np.exp(score / 2)).cohort(people, rng)
    others = OtherMarkers.of(cohort, [other.cohort(people, rng)])
    adjusted = evidence_of(cohort, base_model(), others)
    assert adjusted.unadjusted
    before, after = (
        evidence.estimate("scatter", PAST_ADJUSTED).ratio
        for evidence in (adjusted.unadjusted, adjusted)
    )
    return {
        "before": math.log(before.ratio),
        "after": math.log(after.ratio),
        "clear": after.side != 0,
    }


def measure(key: Key) -> dict[str, Any]:
    """Simulate and analyse one study of this scenario."""
    scenario, seed = key
    rng = np.random.default_rng([seed, *scenario.encode()])
    if scenario == "alike":
        return _with_effects(size.subjects(1000, 300), [0.4, 0.4], seed, rng)
    if scenario == "one half":
        return _with_effects(size.subjects(2400, 300), [0.5, 0.0], seed, rng)
    if scenario == "screen":
        return _screen(seed, rng, size.subjects(400))
    return _stand_in(seed, rng, size.subjects(600, 300))


def summary(records: pd.DataFrame) -> Rows:
    """Tabulate the error rates over all the studies."""
    alike, half, screen, stand_in = (records[records["scenario"] == name] for name in _SCENARIOS)
    covers = alike["covers"].map(np.mean)
    rows = {
        "Interaction found, where scatter's effect is the same": (alike["scatter"] < 0.05).mean(),
        "The same for curvature, which has none": (alike["curvature"].dropna() < 0.05).mean(),
        "Interaction found, with an effect in one half": (half["scatter"] < 0.05).mean(),
        "Absolute risks' intervals that cover the truth": covers.mean(),
        "The screen's false discovery rate": screen["false"].mean(),
        "The true markers that it finds": screen["found"].mean(),
        "A stand-in's log ratio that is left": stand_in["after"].mean() / stand_in["before"].mean(),
        "Stand-ins that are still clear": stand_in["clear"].astype(float).mean(),
    }
    yield ["Measure", "Share"]
    yield from ([name, f"{share:.1%}"] for name, share in rows.items())


@click.command(help=__doc__)
@click.argument("records", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--replicates", default=100, show_default=True)
def main(records: Path, replicates: int) -> None:
    keys = [
        (scenario, 1 + number) for number in size.few(range(replicates)) for scenario in _SCENARIOS
    ]
    print_table(summary(recorded(records, measure, keys)))


if __name__ == "__main__":
    main()
