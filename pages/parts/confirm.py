"""The Results tab that checks a fit against the other engines."""

import streamlit as st

from pages.shared import state
from pages.shared.downloads import csv_button, download
from pages.shared.stan import stan_is_ready
from pages.shared.widgets import chart, show_table
from tbwiv_core.common.text import capitalised
from tbwiv_core.engines.sampling import ENGINES, Sampling
from tbwiv_core.engines.stan.programs import program_for, source
from tbwiv_core.figures.diagnostics import engine_histograms
from tbwiv_core.fits import agreement
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.report.stan_bundle import stan_bundle
from tbwiv_core.workspace.tasks.fit import FitTask


def refit_button(
    label: str,
    fit: Fit,
    sampling: Sampling,
    key: str,
    *,
    primary: bool = True,
    spec: ModelSpec | None = None,
) -> None:
    """Draw a button that queues this fit's model, or else ``spec``, and opens the Fit page."""
    if st.button(label, key, type="primary" if primary else "secondary"):
        FitTask.request(state.need_dataset(), spec or fit.spec, sampling)
        st.switch_page("pages/fit.py")


def twins_of(fit: Fit) -> dict[str, Fit]:
    """Return the finished fits of the same model by other engines, by engine."""
    return agreement.by_other_engines(fit, state.finished_fits(state.need_dataset()))


def show_confirmation(fit: Fit) -> None:
    """Draw the Confirm tab: this fit beside its twins, a way to get one, and the Stan program."""
    twins = twins_of(fit)
    for twin in twins.values():
        first, second = sorted((fit, twin), key=lambda side: list(ENGINES).index(side.engine))
        _show_side_by_side(first, second)
    if fit.checks and not twins:
        st.write("Sampling makes no approximation. It takes longer, and should agree.")
        refit_button("Confirm by sampling", fit, fit.sampling.longer(), "confirm-in-tab")
    elif fit.engine == "builtin" and "stan" not in twins:
        st.write(
            "Stan fits the same model with its own sampler and density, from the same design "
            "matrices and quadrature. It takes much longer, and should agree."
        )
        if stan_is_ready():
            refit_button("Confirm with Stan", fit, agreement.stan_settings(fit.sampling), "stan")

    download(
        "Bundle for a cluster",
        lambda: stan_bundle(fit),
        f"stan-{fit.id}.zip",
        help="The program, starting values, a script, and the patients' data without their ids.",
    )
    with st.expander("The Stan program"):
        st.code(source(program_for(fit.model)), language="stan")


def _show_side_by_side(one: Fit, other: Fit) -> None:
    """Show how well two engines' fits of one model agree. An instant fit must come first."""
    if one.checks:
        sentence = agreement.confirmation_sentence(one, other)
        table = agreement.gaps_in_sds(one, other)
    else:
        sentence = agreement.agreement_sentence(one, other)
        table = agreement.agreement(one, other)
    chart(
        engine_histograms(one, other),
        sentence,
        name=f"{ENGINES[one.engine]} against {ENGINES[other.engine]}",
    )
    table = table.reset_index()
    show_table(table.rename(columns=lambda name: capitalised(name.replace("_", " "))))
    csv_button("This table", table, f"engines-{one.id}-{other.id}.csv", one.id + other.id)
