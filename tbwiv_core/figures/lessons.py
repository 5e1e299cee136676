"""The lessons' pictures. Each is one row of panels, so that a lesson fits a projector."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.text import capitalised
from tbwiv_core.figures.style import (
    ACCENT,
    GREY,
    INK,
    OUTCOMES,
    SERIES,
    apply_layout,
    faded,
    line,
    reference_line,
    ribbon,
)
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.teaching import components, dilution
from tbwiv_core.teaching.scoring import LooicTerms
from tbwiv_core.teaching.smoothing import GridCurves, SimulatedStudy
from tbwiv_core.teaching.traps import TrapStudy
from tbwiv_core.verdicts.ratio import Z_95

_HEIGHT = 350
_METHODS = {"last": ("Last reading", SERIES[5]), "expected": ("Allowing for noise", ACCENT)}
_SHOWN_OF_EACH_OUTCOME = 6


def _side_by_side(panels: Mapping[str, Sequence[go.Scatter]], x_titles: Sequence[str]) -> go.Figure:
    """Return these panels side by side, each under its title."""
    figure = make_subplots(1, len(panels), subplot_titles=list(panels), horizontal_spacing=0.08)
    for column, (traces, title) in enumerate(zip(panels.values(), x_titles, strict=True), 1):
        figure.add_traces(list(traces), 1, column)
        figure.update_xaxes(title_text=title, title_standoff=4, col=column)
    apply_layout(figure.update_annotations(font_size=14, font_color=INK), height=_HEIGHT)
    return figure.update_layout(legend_y=1.12, margin_t=56)


def _dots(x: Any, y: Any, colour: str, name: str | None = None, size: int = 7) -> go.Scatter:
    return line(x, y, colour, name).update(mode="markers", marker={"color": colour, "size": size})


def two_patients(
    courses: Mapping[str, pd.DataFrame], readings: Mapping[str, pd.DataFrame], kind: str, title: str
) -> go.Figure:
    """Draw each patient's marker, then one ``kind`` of variability, and then survival.

    ``title`` names that variability. Both mappings are by the patient's name.
    """
    marker, variability, survival = [], [], []
    for (patient, table), colour in zip(courses.items(), SERIES, strict=False):
        visits = readings[patient]
        marker.append(line(table["time"], table["level"], colour, patient))
        marker.append(_dots(visits["time"], visits["marker"], colour, size=6))
        variability.append(line(table["time"], table[kind], colour))
        survival.append(line(table["time"], table["survival"], colour))
    panels = {"Readings and true trajectory": marker, capitalised(title): variability}
    figure = _side_by_side(panels | {"Survival": survival}, ["Years"] * 3)
    figure.update_yaxes(rangemode="tozero", col=2)
    return figure.update_yaxes(range=[0, 1.02], tickformat=".0%", col=3)


def dilution_figure(patient: pd.DataFrame, estimates: pd.DataFrame, noise_sd: float) -> go.Figure:
    """Draw regression dilution: a patient as each method sees them, and α as the noise grows.

    ``estimates`` is indexed by the noise's SD, and a dot marks ``noise_sd``.
    """
    visits = patient[patient["is_visit"]]
    noise_range = estimates.index[[0, -1]]
    levels = [line(patient["time"], patient["true"], INK, "Truth", dash="dot")]
    alphas = [line(noise_range, [dilution.TRUE_ALPHA] * 2, INK, dash="dot")]
    for method, (name, colour) in _METHODS.items():
        levels.append(line(patient["time"], patient[method], colour, name))
        alpha = estimates[method]
        margin = Z_95 * estimates[f"{method}_se"]
        band = pd.DataFrame({"time": alpha.index, "lower": alpha - margin, "upper": alpha + margin})
        alphas += [*ribbon(band, colour, 0.12), line(alpha.index, alpha, colour)]
        alphas.append(_dots([noise_sd], [alpha[noise_sd]], colour, size=14))
    levels.append(_dots(visits["time"], visits["last"], _METHODS["last"][1]))
    panels = {"One patient's level": levels, "α, with its 95% interval": alphas}
    figure = _side_by_side(panels, ["Years", "Measurement noise (SD)"])
    return figure.update_yaxes(range=[-3, 6], col=1).update_yaxes(range=[0, 0.65], col=2)


def rebuilt_patient(found: components.Components, scores: Sequence[float], count: int) -> go.Figure:
    """Draw the components, and a patient's trajectory and curvature from the first ``count``."""
    times = components.TIMES
    shapes = [
        line(times, shape, faded(SERIES[place], 1 if place < count else 0.25), f"PC{place + 1}")
        for place, shape in enumerate(found.shapes)
    ]
    true_level, true_curvature = found.rebuilt(scores, components.COUNT)
    rebuilt_level, rebuilt_curvature = found.rebuilt(scores, count)
    level = [
        line(times, rebuilt_level, SERIES[5], "Rebuilt"),
        line(times, true_level, INK, "Patient", dash="dot"),
    ]
    curvature = [
        line(times, rebuilt_curvature, SERIES[5]),
        line(times, true_curvature, INK, dash="dot"),
    ]
    panels = {"One SD of each component": shapes, "Trajectory μ": level, "Curvature μ″": curvature}
    figure = _side_by_side(panels, ["Years"] * 3)
    return figure.update_yaxes(range=[1, 9], col=2).update_yaxes(range=[-0.9, 0.9], col=3)


def three_approaches(
    data: SimulatedStudy, estimates: Mapping[str, GridCurves], patient: int
) -> go.Figure:
    """Draw one patient's readings and true trajectory, under each approach's estimate."""
    panels: dict[str, list[go.Scatter]] = {}
    for approach, curves in estimates.items():
        is_first = not panels
        panels[APPROACHES[approach].label] = [
            _dots(data.visits, data.readings[patient], GREY, "Readings" if is_first else None, 6),
            _true_curve(data.times, data.truth.level[patient], is_named=is_first),
            line(data.times, curves.level[patient], APPROACHES[approach].colour),
        ]
    return _side_by_side(panels, ["Years"] * len(panels)).update_yaxes(matches="y")


def flattening_figure(data: SimulatedStudy, estimate: GridCurves, patient: int) -> go.Figure:
    """Draw how smoothing flattens one patient's curvature, and everyone's cumulative curvature."""
    truth, times = data.truth, data.times
    level = [
        _dots(data.visits, data.readings[patient], GREY, "Readings", 6),
        _true_curve(times, truth.level[patient], is_named=True),
        line(times, estimate.level[patient], ACCENT, "Estimate"),
    ]
    curvature = [
        _true_curve(times, truth.curvature[patient]),
        line(times, estimate.curvature[patient], ACCENT),
    ]
    ends = [0, truth.cumulative.max()]
    everyone = [
        _dots(truth.cumulative, estimate.cumulative, faded(ACCENT, 0.5), size=5),
        reference_line(ends, ends),
    ]
    panels = {
        "Trajectory μ": level,
        "Curvature μ″": curvature,
        "All the estimates": everyone,
    }
    return _side_by_side(panels, ["Years", "Years", "True curvature"])


def _true_curve(times: Floats, values: Floats, *, is_named: bool = False) -> go.Scatter:
    return line(times, values, INK, "Truth" if is_named else None, dash="dot")


def looic_terms_figure(scores: LooicTerms) -> go.Figure:
    """Draw each subject's LOOIC term under both models, and the running sum of the differences."""
    ends = [0, scores.level_only.max()]
    terms = [reference_line(ends, ends)]
    for outcome in (0, 1):
        name, colour = OUTCOMES[outcome]
        has_outcome = scores.had_event == outcome
        terms.append(
            _dots(
                scores.level_only[has_outcome],
                scores.with_variability[has_outcome],
                colour,
                name,
                5,
            )
        )
    count = np.arange(1, len(scores.gains) + 1)
    margin = Z_95 * scores.se * np.sqrt(count / len(count))
    chance = pd.DataFrame({"time": count, "lower": -margin, "upper": margin})
    total = [*ribbon(chance, GREY), line(count, scores.gains.cumsum(), ACCENT, "Gain so far")]
    panels = {"Each subject's term, with variability": terms, "The gain, beside two SEs": total}
    return _side_by_side(panels, ["The same subject's term, with the level only", "Subjects"])


def trap_figure(study: TrapStudy) -> go.Figure:
    """Draw a few subjects' readings from a trap, and each simple measure's hazard ratio."""
    cohort = study.cohort
    readings = []
    for outcome in (0, 1):
        name, colour = OUTCOMES[outcome]
        subjects = np.flatnonzero(cohort.cause == outcome)[:_SHOWN_OF_EACH_OUTCOME]
        for subject in subjects:
            visits = cohort.visits[cohort.visits["subject"] == subject]
            label = name if subject == subjects[0] else None
            readings.append(line(visits["time"], visits["marker"], colour, label, width=1.5))
    names = list(study.ratios)
    ratios = [reference_line([1, 1], [-0.5, len(names) - 0.5])]
    for place, ratio in enumerate(study.ratios.values()):
        colour = SERIES[5] if ratio.side else GREY
        ratios.append(line((ratio.lower, ratio.upper), [place] * 2, colour))
        ratios.append(_dots((ratio.ratio,), [place], colour, size=11))
    panels = {"Twelve subjects' readings": readings, "Measures, with 95% intervals": ratios}
    figure = _side_by_side(panels, ["Years", "Hazard ratio per SD"])
    places = list(range(len(names)))
    return figure.update_yaxes(
        tickvals=places, ticktext=names, autorange="reversed", zeroline=False, col=2
    )
