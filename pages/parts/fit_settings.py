"""The Fit page's folded-away settings."""

from dataclasses import replace
from itertools import cycle
from typing import Any

import streamlit as st

from pages.shared.settings import reset_settings, setting
from pages.shared.widgets import kept
from tbwiv_core.engines.sampling import AUTOMATIC, ENGINES, INSTANT, MOST_EXTEND, PRESETS, Sampling
from tbwiv_core.fits.agreement import stan_settings
from tbwiv_core.model.hazard.baseline import BASELINES
from tbwiv_core.model.noise.kinds import NOISES
from tbwiv_core.model.priors import PRIOR_LABELS

_NOISES = {"": "Learned, for our approaches"} | NOISES


def show_settings(study_id: str) -> Sampling:
    """Draw every tab of settings, and return the engine's. The models' are saved with the study."""
    with st.expander("Engine and settings", key="settings"):
        titles = ["Engine", "Level, lag and noise", "Basis and baseline", "Priors"]
        # With a key, the open tab stays open when a message above it comes or goes.
        engine_tab, hazard_tab, basis_tab, priors_tab = st.tabs(titles, key="settings-tabs")
        with engine_tab:
            sampling = _ask_sampling(study_id)
        with hazard_tab:
            _show_hazard_settings()
        with basis_tab:
            _show_basis_settings()
        with priors_tab:
            _show_prior_settings()
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Back to the defaults", on_click=reset_settings)
            st.caption("They apply to the models that you choose, and not to the paper's 13.")
    return sampling


def _ask_sampling(study_id: str) -> Sampling:
    """Ask for the engine and, if it samples, for the length of its chains."""
    engine = st.radio(
        "Engine",
        ENGINES,
        format_func=ENGINES.__getitem__,
        captions=[
            "Instant, and NUTS only if needed",
            "An approximation that checks itself",
            "Exact sampling, in minutes",
            "The same by other code",
        ],
        horizontal=True,
        label_visibility="collapsed",
        **kept(f"engine-{study_id}"),
    )
    if engine in (AUTOMATIC.engine, INSTANT.engine):
        seed = st.number_input("Seed", 0, 2**31 - 1, 1, width=200, **kept(f"seed-{study_id}"))
        return Sampling(engine=engine, seed=seed)
    length = st.radio(
        "Length",
        PRESETS,
        list(PRESETS).index("standard"),
        str.title,
        captions=["A first look, which may not converge", "For results that you will report"],
        horizontal=True,
        **kept(f"preset-{study_id}"),
    )
    preset = stan_settings(PRESETS[length]) if engine == "stan" else PRESETS[length]
    return _ask_chains(preset, f"{study_id}-{engine}-{length}")


def _ask_chains(preset: Sampling, key: str) -> Sampling:
    """Ask for the chains' settings, and return the preset with any changes.

    Each preset has its own widgets, under its own ``key``, so that choosing one resets them.
    """
    options: dict[str, tuple[str, Any, Any, str | None]] = {
        "chains": ("Chains", 1, 16, None),
        "warmup": ("Warm-up iterations", 20, 100_000, "Of each chain."),
        "draws": ("Kept draws", 50, 100_000, "Of each chain."),
        "seed": ("Seed", 0, 2**31 - 1, None),
        "target_accept": ("Target acceptance", 0.5, 0.99, "Raise it if iterations diverge."),
        "extend": (
            "Longest extension",
            1,
            MOST_EXTEND,
            "Until they converge, chains run on for up to this many times their length.",
        ),
    }
    chosen = {}
    for place, option in zip(cycle(st.columns(3)), options):
        label, least, most, help = options[option]
        start = getattr(preset, option)
        chosen[option] = place.number_input(
            label, least, most, start, help=help, **kept(f"{key}-{option}")
        )
    return replace(preset, **chosen)


def _show_hazard_settings() -> None:
    """Draw the settings for the lag of variability, the noise and the current level."""
    first, second, third = st.columns(3, vertical_alignment="bottom")
    setting(
        first.number_input,
        "Lag of variability",
        "lag",
        min_value=0.0,
        value=None,
        format="%g",
        placeholder="None",
        help="Does variability warn this long in advance? In your time unit.",
    )
    setting(
        second.selectbox,
        "Noise",
        "noise",
        options=_NOISES,
        format_func=_NOISES.__getitem__,
        help="The learned noise changes with time, level and covariates, and lasts between "
        "close readings. At first it is on for the learned P-spline and adaptive FPCA, and the "
        "paper's approaches keep one size for all. A model with scatter always gives "
        "each subject a size of their own.",
    )
    setting(third.checkbox, "Keep the current level in the hazard", "level")


def _show_basis_settings() -> None:
    """Draw the settings for the baseline hazard, the splines and the hazard's integral."""
    first, second, third = st.columns(3)
    setting(
        first.selectbox,
        "Baseline hazard",
        "baseline",
        options=BASELINES,
        format_func=lambda name: BASELINES[name].label,
    )
    setting(
        second.number_input,
        "Curvature accumulates from",
        "wiv_start",
        value=None,
        step=1.0,
        format="%g",
        placeholder="The origin",
        help="t₀: set it to leave out an early phase.",
    )
    setting(
        third.text_input,
        "R-spline knots",
        "knots",
        help="midpoint (R-spline-1), quantiles (R-spline-2), or times such as 2, 5.",
    )
    for place, label, name, least, most in (
        (first, "B-splines in the mean (M)", "mean_basis", 5, 40),
        (second, "B-splines behind the P-spline (K₀)", "subject_basis", 5, 100),
        (first, "Panels of the hazard's integral", "panels", 4, 400),
    ):
        setting(place.number_input, label, name, min_value=least, max_value=most)
    setting(
        third.number_input,
        "Variance that the P-spline keeps (PVE)",
        "spline_pve",
        min_value=0.5,
        max_value=1.0,
        step=0.001,
        format="%.4f",
        help="FPCA's is chosen on its own page.",
    )


def _show_prior_settings() -> None:
    """Draw a box for each prior's parameter, three to a row."""
    st.caption(
        "The paper's priors, but for the last two. They apply once time is scaled to 0–10 and the "
        "marker and covariates are standardised, so your units do not matter."
    )
    for place, (name, label) in zip(cycle(st.columns(3)), PRIOR_LABELS.items()):
        with place.container():  # holds any refusal too, right under its box
            setting(st.number_input, label, f"priors.{name}", format="%g", step=0.01)
