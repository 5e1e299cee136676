"""One simulated study, to analyse like a real one."""

import streamlit as st

from pages.shared import state
from pages.shared.classroom import classroom
from pages.shared.widgets import errors_in_place, kept
from tbwiv_core.classroom.limits import check_size
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.simulation import cases


def show_simulator() -> None:
    """Ask for one of the paper's cases, and on request simulate it and open it as the study."""
    st.write(
        "Simulate one of the paper's cases, and fit it. Results then shows the truth beside each "
        "estimate. Try α₂ = 0, or more noise and fewer visits."
    )
    left, middle, right = st.columns(3)
    labels = cases.CASE_LABELS
    wivs = cases.SIMULATED_WIVS[1:]
    case = left.selectbox("Case", labels, format_func=labels.__getitem__, **kept("simulated-case"))
    wiv = middle.selectbox(
        "The hazard depends on",
        wivs,
        wivs.index("cumulative"),  # whose effect the paper's models find in a study of this size
        lambda name: WIVS[name].label,
        **kept("simulated-wiv"),
    )
    usual = cases.usual_settings(case, wiv)
    key = f"{case}-{wiv}"
    alpha = right.number_input("With strength α₂", value=usual["alpha_wiv"], **kept(f"alpha-{key}"))
    n = left.number_input("Subjects", 20, 10_000, 1000, 100, **kept("simulated-n"))
    noise_sd = middle.number_input(
        "Noise (SD)", 0.01, 100.0, usual["noise_sd"], **kept(f"sd-{key}")
    )
    gap = right.number_input("Time between visits", 0.05, 5.0, usual["gap"], **kept(f"gap-{key}"))
    seed = left.number_input("Seed", 0, 2**31 - 1, 1, **kept("simulated-seed"))
    if not st.button("Simulate, and use as the current data", type="primary"):
        return
    with errors_in_place():
        if classroom():
            check_size(n)
        settings = {"alpha_wiv": alpha, "noise_sd": noise_sd, "gap": gap}
        simulated = cases.simulate(case, wiv=wiv, n=n, seed=seed, **settings)
        name = cases.name_of(case, wiv, n, seed, settings)
        dataset = state.store().add(simulated.cohort(), name, saved_truth=simulated.saved_truth)
        state.use(state.store().question_for(dataset))
        st.switch_page("pages/fpca.py")
