"""Estimates with their intervals: of one fit, and of several side by side."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.figures.forests import interval_forest, log_ticks, ratio_forest
from tbwiv_core.figures.style import (
    DECORATION,
    GREY,
    SERIES,
    apply_layout,
    colour_of,
    escaped,
    line,
    ribbon,
)
from tbwiv_core.fits.curves import baseline_hazards, level_ratios, population_means
from tbwiv_core.fits.entries import Entry, by_looic, fits_of, gains_of_lowest
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import parameter_label
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.fits.posterior import parameter_draws, split_cause


def forest(fit: Fit) -> go.Figure:
    """Draw a fit's hazard ratios, in grey if it is doubtful or they are a competing event's.

    The marker's terms other than the level are shown only per SD: per unit, a ratio is often off
    any useful scale.
    """
    only_per_sd = set(fit.sds) - {"alpha_level"}
    is_shown = [
        split_cause(name)[1] not in only_per_sd and fit.is_estimated(name)
        for name in fit.hazard_ratios.index
    ]
    ratios = fit.hazard_ratios[is_shown]
    labels = [parameter_label(fit, name) for name in ratios.index]
    colours = [
        GREY if fit.is_doubtful or split_cause(name)[0] else colour_of(fit) for name in ratios.index
    ]
    return ratio_forest(ratios, labels, colours)


def associations(fits: Sequence[Fit], parameter: str) -> go.Figure:
    """Draw one hazard ratio under each of the ranked fits that estimate it."""
    labels = distinct_labels(fits)
    shown = [fit for fit in fits if parameter in _reportable_ratios(fit)]
    ratios = pd.DataFrame([fit.hazard_ratios.loc[parameter] for fit in shown])
    return ratio_forest(
        ratios, [labels[fit.id] for fit in shown], [colour_of(fit) for fit in shown]
    )


def _reportable_ratios(fit: Fit) -> list[str]:
    """Return the names of the hazard ratios that the data inform, or none for a doubtful fit."""
    return [] if fit.is_doubtful else list(filter(fit.is_estimated, fit.hazard_ratios.index))


def shared_associations(fits: Sequence[Fit]) -> dict[str, str]:
    """Return a title for each parameter to compare across these fits, with variability first."""
    labels = {name: term.label for fit in fits for name, term in fit.model.terms.items()}
    labels |= {"wiv": "variability"}
    titles = {
        f"alpha_{name}_per_sd": f"Association with {labels[name]}, per SD"
        for name in sorted(labels, key=lambda name: name != "wiv")
        if name != "level"
    } | {"alpha_level": "Association with the level, per unit"}
    present = {name for fit in fits for name in _reportable_ratios(fit)}
    return {name: title for name, title in titles.items() if name in present}


def looic_differences(entries: Sequence[Entry]) -> go.Figure:
    """Draw each ranked fit's LOOIC above the lowest. A bar reaching 0 is no clear difference."""
    fits = by_looic(entries)
    labels = distinct_labels(fits_of(entries))
    rows = [(0.0, 0.0, 0.0)]
    notes = ["lowest"]
    for gain in gains_of_lowest(entries):
        rows.append((gain.gain, gain.gain - gain.margin, gain.gain + gain.margin))
        notes.append(f"{gain.gain:+.1f} (SE {gain.se:.1f})")
    figure = interval_forest(
        pd.DataFrame(rows, columns=["estimate", "lower", "upper"]),
        [labels[fit.id] for fit in fits],
        [colour_of(fit) for fit in fits],
        notes,
        reference=0,
    )
    title = "LOOIC above the lowest, ± the rule's margin"
    return apply_layout(figure, title, height=110 + 32 * len(rows))


def density(fit: Fit, parameter: str) -> go.Figure:
    """Draw one parameter's posterior density, with its 95% interval shaded."""
    values, heights = arviz().kde(parameter_draws(fit.inference_data)[parameter].ravel())
    lower, upper = fit.parameters.loc[[parameter], ["lower", "upper"]].to_numpy()[0]
    curve = pd.DataFrame({"time": values, "lower": 0.0, "upper": heights})
    shade = ribbon(curve[curve["time"].between(lower, upper)], colour_of(fit))
    traces = [trace.update(meta=DECORATION) for trace in shade]
    figure = go.Figure([*traces, line(values, heights, colour_of(fit))])
    return apply_layout(figure, parameter_label(fit, parameter), "Posterior density", height=280)


def mean_trajectory(fit: Fit) -> go.Figure:
    """Draw the population's mean trajectory, or one for each group whose trend differs."""
    labels = fit.cohort.labels
    figure = _bands_figure(population_means(fit), colour_of(fit))
    return apply_layout(figure, labels.time_title, labels.marker_title)


def baseline(fit: Fit) -> go.Figure:
    """Draw the baseline hazard of each cause and stratum, on a log scale."""
    figure = _bands_figure(baseline_hazards(fit), colour_of(fit)).update_yaxes(type="log", dtick=1)
    return apply_layout(
        figure, fit.cohort.labels.followup_title, f"Events per {fit.cohort.labels.time_unit}"
    )


def level_curve(fit: Fit) -> go.Figure:
    """Draw the hazard ratio at each level of the marker, against the median reading."""
    ratios = level_ratios(fit).rename(columns={"level": "time"})
    figure = _band_figure(ratios, colour_of(fit)).add_hline(1, line={"color": GREY, "dash": "dot"})
    ticks = log_ticks(ratios["lower"].min(), ratios["upper"].max())
    figure.update_yaxes(type="log", tickvals=ticks)
    return apply_layout(figure, fit.cohort.labels.marker_title, "Hazard ratio")


def _band_figure(band: pd.DataFrame, colour: str) -> go.Figure:
    return go.Figure([*ribbon(band, colour), line(band["time"], band["estimate"], colour)])


def _bands_figure(bands: Mapping[str, pd.DataFrame], colour: str) -> go.Figure:
    """Draw named bands, each in its own colour. A lone band has no name, and takes ``colour``."""
    if "" in bands:
        return _band_figure(bands[""], colour)
    figure = go.Figure()
    for (name, band), band_colour in zip(bands.items(), cycle(SERIES)):
        traces = [
            *ribbon(band, band_colour, 0.12),
            line(band["time"], band["estimate"], band_colour, name),
        ]
        figure.add_traces([trace.update(legendgroup=escaped(name)) for trace in traces])
    return figure
