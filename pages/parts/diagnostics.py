"""The Results tab that asks whether a fit can be trusted."""

from functools import partial

import pandas as pd
import streamlit as st

from pages.shared import state
from pages.shared.widgets import chart, lazy_expander, literal, show_table, wide_columns
from tbwiv_core.cautions.of_fits import pareto_warning
from tbwiv_core.figures import diagnostics
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.posterior import LEAST_ESS, MOST_DIVERGENT, MOST_RHAT
from tbwiv_core.fits.residuals import residuals
from tbwiv_core.fits.survival import observed_curves, predicted_curves
from tbwiv_core.wording import predictive_checks
from tbwiv_core.wording.outcomes import PROPORTIONAL_HAZARDS
from tbwiv_core.wording.tables import checks_table, proportional_table


def show_wobble(fit: Fit) -> None:
    """Show the posterior predictive check of how much the readings vary within subjects."""
    st.subheader("Does it reproduce the wobble?", anchor=False, help=predictive_checks.METHOD)
    check = fit.marker_check
    st.markdown(predictive_checks.marker_finding(check))
    if check is None:
        return
    left, right = wide_columns(2, 3, gap="large")
    with left:
        chart(diagnostics.wobble_check(fit, check), name="Posterior predictive wobble")
    with right:
        show_table(predictive_checks.marker_table(check))


@st.cache_data(hash_funcs=state.BY_ID, max_entries=40, show_spinner="Predicting survival…")
def survival_curves(fit: Fit) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
    """Return the observed curves of the outcomes, and those that the fit predicts."""
    return observed_curves(fit.cohort), predicted_curves(fit)


def show_chains(fit: Fit) -> None:
    """Show a sampled fit's convergence, its LOOIC and its traces."""
    convergence = fit.convergence
    metrics = {
        "Largest R-hat": (f"{convergence.rhat:.3f}", f"Chains agree if it is at most {MOST_RHAT}."),
        "Least bulk ESS": (f"{convergence.ess:,.0f}", f"At least {LEAST_ESS} is wanted."),
        "Divergences": (
            f"{convergence.divergences:,}",
            f"Of {convergence.iterations:,} iterations. Under {MOST_DIVERGENT:.0%} is wanted.",
        ),
        "Survival LOOIC": (
            f"{fit.loo.looic:,.1f}",
            f"The leave-one-out information criterion, for Compare. Its SE is {fit.loo.se:.1f}.",
        ),
    }
    for place, (label, (value, help)) in zip(st.columns(4), metrics.items(), strict=True):
        place.metric(label, value, help=help, border=True)
    chart(
        diagnostics.traces(fit),
        "Traces",
        help="One colour a chain. They should overlap, and not drift.",
    )


def show_diagnostics(fit: Fit) -> None:
    """Draw the Diagnostics tab: the engine's own checks first, and then those of the model."""
    if fit.checks:
        note = f"SDs are the posterior's. Each subject's integral took {fit.checks.points} points."
        st.subheader("Checks of the approximation", anchor=False, help=note)
        show_table(checks_table(fit.checks))
    else:
        show_chains(fit)
    show_wobble(fit)
    lazy_expander("Residuals, outcomes and proportional hazards", partial(show_further_checks, fit))


def show_further_checks(fit: Fit) -> None:
    """Show the checks that are folded away: residuals, outcomes and proportional hazards."""
    show_residuals(fit)
    show_outcome_checks(fit)
    st.subheader("Proportional hazards", anchor=False, help=PROPORTIONAL_HAZARDS)
    show_table(proportional_table(fit))


def show_residuals(fit: Fit) -> None:
    """Draw the marker's residuals against time, the fitted values and normal quantiles."""
    st.subheader(
        "Residuals",
        anchor=False,
        help=f"From one posterior draw, and at most {diagnostics.SHOWN_POINTS:,} visits. "
        "If the marker model is right, they are standard normal with no pattern.",
    )
    table = residuals(fit)
    for place, column in zip(st.columns(3), ("time", "fitted", "normal"), strict=True):
        with place:
            chart(diagnostics.residuals_against(fit, table, column), name=f"Residuals by {column}")


def show_outcome_checks(fit: Fit) -> None:
    """Draw predicted against observed outcomes, beside each subject's Pareto k for the LOOIC."""
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            diagnostics.survival_check(fit, *survival_curves(fit)),
            "Predicted against observed outcomes",
            help="From the mean fitted hazard of those at risk. It should stay within the band.",
        )
    with right:
        warning = pareto_warning(fit)
        note = str(warning or "No subject is above the line, so the LOOIC is reliable.")
        if len(fit.cohort.subjects) > diagnostics.SHOWN_POINTS:
            note += " Below the line, a sample is shown."
        chart(diagnostics.pareto_k(fit), "Reliability of the LOOIC", literal(note))
