"""Put one cohort through the fixed plan, and say what it shows."""

import time
from dataclasses import replace
from itertools import count

import pandas as pd
from threadpoolctl import threadpool_limits

from tbwiv_core.data.cohort import Cohort
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.fitting import usable_cores
from tbwiv_core.judging.plan import ADJUSTED, KINDS, plain_model
from tbwiv_core.judging.rule import grade, holding
from tbwiv_core.judging.simple import simple_ratios
from tbwiv_core.judging.trial import NO_ESTIMATE, Trial
from tbwiv_core.judging.verdict import CHECK_COLUMNS, SIMPLE_COLUMNS, Answer, Verdict
from tbwiv_core.memory import USUAL_EFFECTS, check_memory
from tbwiv_core.progress import Progress
from tbwiv_core.text import capitalised
from tbwiv_core.version import __version__
from tbwiv_core.wording import verdicts as wording
from tbwiv_core.wording.data_warnings import few_events, late_start
from tbwiv_core.wording.outcomes import cause_specific

_TICKS_A_REPORT = 20
_ASSOCIATIONS = 8  # in the model with all the rivals


def verdict(
    cohort: Cohort,
    *,
    wiv: str = "current",
    window: float | None = None,
    seed: int = 1,
    progress: Progress | None = None,
    cores: int | None = None,
) -> Verdict:
    """Does variability go with the event? Nothing is saved: for that, use ``Workspace.verdict``.

    Args:
        wiv, window: The definition of curvature. Choose it before you look at any result.
        progress: Called now and then with the stage and the fraction done. To stop, it raises.
    """
    plain, started = plain_model(wiv, window), time.perf_counter()
    check_memory(cohort, replace(INSTANT, seed=seed), USUAL_EFFECTS)
    report, ticks, done = progress or (lambda stage, fraction: None), count(), 0.0

    def tick() -> None:
        if not next(ticks) % _TICKS_A_REPORT:
            report("Trying the rivals", done)

    with threadpool_limits(1):  # the matrices are small, and the engine needs the cores
        report("Looking at the readings", done)
        trial = Trial(cohort, plain, seed, cores or usable_cores(), tick)
        todo = [(kind, step) for kind in KINDS for step in trial.steps(kind)]
        for kind, step in todo:
            trial.estimate(kind, step)
            done += 1 / len(todo)
        report("Fitting the Cox models", 1.0)
        simple = simple_ratios(trial.readings.cohort)

    warnings = [late_start(cohort), few_events(cohort, _ASSOCIATIONS) if todo else None]
    warnings.append(cause_specific(cohort))
    return Verdict(
        cohort=cohort,
        wiv=plain.wiv,
        window=plain.window,
        seed=seed,
        drafts={kind: _answer(trial, kind) for kind in KINDS},
        checks=_checks(trial),
        simple=pd.DataFrame([(name, *each) for name, each in simple.items()], None, SIMPLE_COLUMNS),
        notices=[*wording.advice(trial.outlook), *filter(None, warnings), *wording.missing(simple)],
        outliers=trial.outlook.outliers,
        seconds=time.perf_counter() - started,
        version=__version__,
        log_shift=trial.outlook.log_shift,
    )


def _answer(trial: Trial, kind: str) -> Answer:
    ratios, prospect = list(trial.ratios(kind)), trial.outlook.prospects[kind]
    adjusted = trial.estimate(kind, ADJUSTED) if ratios else NO_ESTIMATE
    found = grade(ratios, adjusted.ratio)
    return Answer(
        found,
        *adjusted.ratio,
        sd=adjusted.sd,
        reliability=prospect.reliability,
        detectable=prospect.detectable,
        headline=wording.headline(trial, kind, found),
        reason=wording.reason(trial, kind, found),
    )


def _checks(trial: Trial) -> pd.DataFrame:
    rows = [
        (kind, f"{capitalised(kind)} {step.title(kind)}", *ratio, holds)
        for kind in KINDS
        if any(ratio.exists for ratio in trial.ratios(kind))
        for step, ratio, holds in zip(
            trial.steps(kind), trial.ratios(kind), holding(trial.ratios(kind)), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=CHECK_COLUMNS)
