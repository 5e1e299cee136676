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
    """Draw them all. The models' are saved with the study, and the engine's are returned."""
    with st.expander("Engine and settings", key="settings"):
        tabs = st.tabs(["Engine", "Level, lag and noise", "Basis and baseline", "Priors"])
        with tabs[0]:
            sampling = _sampler_settings(study_id)
        for tab, show in zip(
            tabs[1:], (_hazard_settings, _basis_settings, _prior_settings), strict=True
        ):
            with tab:
                show()
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Back to the defaults", on_click=reset_settings)
            st.caption("They apply to the models that you choose, and not to the paper's 13.")
    return sampling


def _sampler_settings(study_id: str) -> Sampling:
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
    name = st.radio(
        "Length",
        PRESETS,
        list(PRESETS).index("standard"),
        str.title,
        captions=["A first look, which may not converge", "For results that you will report"],
        horizontal=True,
        **kept(f"preset-{study_id}"),
    )
    preset = stan_settings(PRESETS[name]) if engine == "stan" else PRESETS[name]
    return _chain_settings(preset, f"{study_id}-{engine}-{name}")


def _chain_settings(preset: Sampling, name: str) -> Sampling:
    """Each preset has its own widgets, so that choosing one resets them."""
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
    chosen, places = {}, st.columns(3)
    for number, (option, (label, least, most, help)) in enumerate(options.items()):
        start = getattr(preset, option)
        chosen[option] = places[number % 3].number_input(
            label, least, most, start, help=help, **kept(f"{name}-{option}")
        )
    return replace(preset, **chosen)


def _hazard_settings() -> None:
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


def _basis_settings() -> None:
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


def _prior_settings() -> None:
    st.caption(
        "The paper's priors, but for the last two. They apply once time is scaled to 0–10 and the "
        "marker and covariates are standardised, so your units do not matter."
    )
    for place, (name, label) in zip(cycle(st.columns(3)), PRIOR_LABELS.items()):
        setting(place.number_input, label, f"priors.{name}", format="%g", step=0.01)
