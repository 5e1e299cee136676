"""The Fit page's folded-away settings."""

from dataclasses import asdict, replace
from typing import Any

import streamlit as st

from pages.shared.widgets import kept
from tbwiv_core.engines.sampling import AUTOMATIC, ENGINES, INSTANT, MOST_EXTEND, PRESETS, Sampling
from tbwiv_core.fits.agreement import stan_settings
from tbwiv_core.model.hazard.baseline import BASELINES
from tbwiv_core.model.noise.kinds import NOISES
from tbwiv_core.model.priors import Priors
from tbwiv_core.model.spec import ModelSpec, parse_knots

_NOISES = {"": "Learned, for our approaches"} | NOISES
_PRIOR_LABELS = {
    "coefficient_sd": "Coefficients: normal SD",
    "association_sd": "Associations: normal SD",
    "variance_shape": "Variances: inverse-gamma shape",
    "variance_scale": "Variances: inverse-gamma scale",
    "smoothing_shape": "Mean's smoothing: gamma shape",
    "smoothing_rate": "Mean's smoothing: gamma rate",
    "local_sd": "P-spline sᵢ: half-normal SD",
    "global_shape": "P-spline τₖ: gamma shape",
    "global_rate": "P-spline τₖ: gamma rate",
    "cauchy_scale": "Correlated SDs, κ, Weibull shape: half-Cauchy scale",
    "lkj": "Correlations: LKJ shape",
    "location_scale_sd": "Location-scale: normal SD of associations",
    "location_scale_lkj": "Location-scale: LKJ shape",
    "ratio_sd": "Learned noise: normal SD of a log ratio per SD",
    "level_ratio_sd": "Learned noise: the same, for the level",
}


def sampler_settings() -> Sampling:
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
        **kept("engine"),
    )
    if engine in (AUTOMATIC.engine, INSTANT.engine):
        seed = st.number_input("Seed", 0, 2**31 - 1, 1, width=200, **kept("seed"))
        return Sampling(engine=engine, seed=seed)
    name = st.radio(
        "Length",
        PRESETS,
        list(PRESETS).index("standard"),
        str.title,
        captions=["A first look, which may not converge", "For results that you will report"],
        horizontal=True,
        **kept("preset"),
    )
    preset = stan_settings(PRESETS[name]) if engine == "stan" else PRESETS[name]
    return _chain_settings(preset, f"{engine}-{name}")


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


def hazard_settings(dataset_id: str) -> dict[str, Any]:
    first, second, third = st.columns(3, vertical_alignment="bottom")
    return {
        "lag": first.number_input(
            "Lag of variability",
            min_value=0.0,
            value=None,
            format="%g",
            placeholder="None",
            help="Does variability warn this long in advance? In your time unit.",
            **kept(f"lag-{dataset_id}"),
        ),
        "noise": second.selectbox(
            "Noise",
            _NOISES,
            format_func=_NOISES.__getitem__,
            help="The learned noise changes with time, level and covariates, and lasts between "
            "close readings. At first it is on for the learned P-spline and adaptive FPCA, and the "
            "paper's approaches keep one size for all. A model with scatter always gives "
            "each subject a size of their own.",
            **kept("noise"),
        ),
        "level": third.checkbox("Keep the current level in the hazard", True, **kept("level")),
    }


def basis_settings(dataset_id: str) -> dict[str, Any]:
    usual, (first, second, third) = ModelSpec(), st.columns(3)
    knots = "midpoint (R-spline-1), quantiles (R-spline-2), or times such as 2, 5."
    return {
        "baseline": first.selectbox(
            "Baseline hazard",
            BASELINES,
            format_func=lambda name: BASELINES[name].label,
            **kept("baseline"),
        ),
        "wiv_start": second.number_input(
            "Curvature accumulates from",
            value=None,
            placeholder="The origin",
            help="t₀: set it to leave out an early phase.",
            **kept(f"start-{dataset_id}"),
        ),
        "knots": parse_knots(
            third.text_input("R-spline knots", "midpoint", help=knots, **kept("knots")).strip()
        ),
        "mean_basis": first.number_input(
            "B-splines in the mean (M)", 5, 40, usual.mean_basis, **kept("mean")
        ),
        "subject_basis": second.number_input(
            "B-splines behind the P-spline (K₀)", 5, 100, usual.subject_basis, **kept("subject")
        ),
        "pve": third.number_input(
            "Variance that the basis keeps (PVE)", 0.5, 1.0, usual.pve, 0.001, "%.4f", **kept("pve")
        ),
        "panels": first.number_input(
            "Panels of the hazard's integral",
            4,
            400,
            usual.panels,
            help="Each has three nodes.",
            **kept("panels"),
        ),
    }


def prior_settings() -> Priors:
    st.caption(
        "The paper's priors, but for the last two. They apply once time is scaled to 0–10 and the "
        "marker and covariates are standardised, so your units do not matter."
    )
    places = st.columns(3)
    return Priors(
        **{
            name: places[number % 3].number_input(
                _PRIOR_LABELS[name], value=value, format="%g", **kept(f"prior-{name}")
            )
            for number, (name, value) in enumerate(asdict(Priors()).items())
        }
    )
