"""Estimates with their intervals: of one fit, and of several side by side."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.figures.forests import intervals, log_ticks, ratio_forest
from tbwiv_core.figures.style import (
    GREY,
    SERIES,
    colour_of,
    finish,
    line,
    plain,
    ribbon,
)
from tbwiv_core.fits.comparison import compare, distinct_labels, ranked
from tbwiv_core.fits.curves import baseline_hazards, level_ratios, population_means
from tbwiv_core.fits.entries import LEAST_Z
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import parameter_label
from tbwiv_core.fits.posterior import split_cause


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


def looic_differences(fits: Sequence[Fit]) -> go.Figure:
    """Of those that are ranked."""
    table = compare(ranked(fits))
    colours, reach = {fit.id: colour_of(fit) for fit in fits}, LEAST_Z * table["difference_se"]
    gap = table["difference"]
    rows = pd.DataFrame({"estimate": gap, "lower": gap - reach, "upper": gap + reach})
    notes = [
        f"{d:+.1f} (SE {se:.1f})" if se else "lowest"
        for d, se in table[["difference", "difference_se"]].to_numpy()
    ]
    figure = intervals(
        rows, list(table["model"]), [colours[id] for id in table["id"]], notes, reference=0
    )
    return finish(figure, f"LOOIC above the lowest, ± {LEAST_Z:g} SE", height=110 + 40 * len(rows))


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
