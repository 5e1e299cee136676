"""Estimates with their intervals: of one fit, and of several side by side."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.figures.forests import intervals, log_ticks, ratio_forest
from tbwiv_core.figures.style import (
    DECORATION,
    GREY,
    SERIES,
    colour_of,
    finish,
    line,
    plain,
    ribbon,
)
from tbwiv_core.fits.curves import baseline_hazards, level_ratios, population_means
from tbwiv_core.fits.entries import Entry, by_looic, fits_of, leads
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import parameter_label
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.fits.posterior import parameter_draws, split_cause


def forest(fit: Fit) -> go.Figure:
    """Terms but the level are only per SD: per unit, a ratio is often off any useful scale."""
    per_unit, every = set(fit.sds) - {"alpha_level"}, fit.hazard_ratios
    shown = [
        split_cause(name)[1] not in per_unit and fit.is_estimated(name) for name in every.index
    ]
    ratios = every[shown]
    return ratio_forest(
        ratios,
        [parameter_label(fit, name) for name in ratios.index],
        [
            GREY if fit.is_doubtful or split_cause(name)[0] else colour_of(fit)
            for name in ratios.index
        ],
    )


def associations(fits: Sequence[Fit], parameter: str) -> go.Figure:
    """One hazard ratio under each of the sound fits that have it."""
    labels, having = distinct_labels(fits), [fit for fit in fits if parameter in _estimated(fit)]
    ratios = pd.DataFrame([fit.hazard_ratios.loc[parameter] for fit in having])
    return ratio_forest(
        ratios, [labels[fit.id] for fit in having], [colour_of(fit) for fit in having]
    )


def _estimated(fit: Fit) -> list[str]:
    return [] if fit.is_doubtful else list(filter(fit.is_estimated, fit.hazard_ratios.index))


def shared_associations(fits: Sequence[Fit]) -> dict[str, str]:
    """The parameters to compare across these fits, with a title for each. Variability is first."""
    labels = {name: term.label for fit in fits for name, term in fit.model.terms.items()}
    labels |= {"wiv": "variability"}
    titles = {
        f"alpha_{name}_per_sd": f"Association with {labels[name]}, per SD"
        for name in sorted(labels, key=lambda name: name != "wiv")
        if name != "level"
    } | {"alpha_level": "Association with the level, per unit"}
    present = {name for fit in fits for name in _estimated(fit)}
    return {name: title for name, title in titles.items() if name in present}


def looic_differences(entries: Sequence[Entry]) -> go.Figure:
    """Each ranked fit's LOOIC above the lowest. A bar that reaches 0 is no clear difference."""
    fits, labels = by_looic(entries), distinct_labels(fits_of(entries))
    rows, notes = [(0.0, 0.0, 0.0)], ["lowest"]
    for lead in leads(entries):
        rows.append((lead.gain, lead.gain - lead.margin, lead.gain + lead.margin))
        notes.append(f"{lead.gain:+.1f} (SE {lead.se:.1f})")
    figure = intervals(
        pd.DataFrame(rows, columns=["estimate", "lower", "upper"]),
        [labels[fit.id] for fit in fits],
        [colour_of(fit) for fit in fits],
        notes,
        reference=0,
    )
    title = "LOOIC above the lowest, ± the rule's margin"
    return finish(figure, title, height=110 + 32 * len(rows))


def density(fit: Fit, parameter: str) -> go.Figure:
    """One parameter's posterior density, with its 95% interval shaded."""
    values, heights = arviz().kde(parameter_draws(fit.inference_data)[parameter].ravel())
    lower, upper = fit.parameters.loc[[parameter], ["lower", "upper"]].to_numpy()[0]
    curve = pd.DataFrame({"time": values, "lower": 0.0, "upper": heights})
    shade = ribbon(curve[curve["time"].between(lower, upper)], colour_of(fit))
    traces = [trace.update(meta=DECORATION) for trace in shade]
    figure = go.Figure([*traces, line(values, heights, colour_of(fit))])
    return finish(figure, parameter_label(fit, parameter), "Posterior density", height=280)


def mean_trajectory(fit: Fit) -> go.Figure:
    labels = fit.cohort.labels
    return finish(
        _by_group(population_means(fit), colour_of(fit)), labels.time_title, labels.marker_title
    )


def baseline(fit: Fit) -> go.Figure:
    figure = _by_group(baseline_hazards(fit), colour_of(fit)).update_yaxes(type="log", dtick=1)
    return finish(
        figure, fit.cohort.labels.followup_title, f"Events per {fit.cohort.labels.time_unit}"
    )


def level_curve(fit: Fit) -> go.Figure:
    ratios = level_ratios(fit).rename(columns={"level": "time"})
    figure = _banded(ratios, colour_of(fit)).add_hline(1, line={"color": GREY, "dash": "dot"})
    ticks = log_ticks(ratios["lower"].min(), ratios["upper"].max())
    figure.update_yaxes(type="log", tickvals=ticks)
    return finish(figure, fit.cohort.labels.marker_title, "Hazard ratio")


def _banded(band: pd.DataFrame, colour: str) -> go.Figure:
    return go.Figure([*ribbon(band, colour), line(band["time"], band["estimate"], colour)])


def _by_group(bands: Mapping[str, pd.DataFrame], colour: str) -> go.Figure:
    """A lone band has no name, and this colour."""
    if "" in bands:
        return _banded(bands[""], colour)
    figure = go.Figure()
    for (name, band), own in zip(bands.items(), cycle(SERIES)):
        traces = [*ribbon(band, own, 0.12), line(band["time"], band["estimate"], own, name)]
        figure.add_traces([trace.update(legendgroup=plain(name)) for trace in traces])
    return figure
