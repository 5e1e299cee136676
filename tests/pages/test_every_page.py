"""Every page and tab opens, by Streamlit's own test harness, with and without results."""

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

import tbwiv_core as tbwiv
from pages.shared import state
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask
from tbwiv_core.workspace.worker import Workers
from tests.support.studies import ROOT

PAGES = sorted(path.stem for path in (ROOT / "pages").glob("[a-z]*.py"))


@pytest.fixture(autouse=True)
def a_server_with_no_workers(monkeypatch):
    monkeypatch.setattr(Workers, "ensure_running", lambda self: None)
    state.shared_store.cache_clear()
    yield
    state.shared_store.cache_clear()
    state.workers.cache_clear()
    st.cache_data.clear()
    st.cache_resource.clear()


def opened(page):
    app = AppTest.from_file(ROOT / "app.py", default_timeout=300).run()
    return checked(app.switch_page(f"pages/{page}.py").run())


def checked(app):
    assert [problem.value for problem in (*app.exception, *app.error)] == []
    assert app.title
    return app


@pytest.mark.parametrize("page", PAGES)
def test_it_opens_in_an_empty_workspace(page):
    app = opened(page)
    assert app.title[0].value.lower() == ("tb-wiv" if page == "data" else page)


def test_every_page_and_tab_shows_a_study_with_results():
    (example,) = (button for button in opened("data").button if button.label == "PBC study")
    checked(example.click().run())
    (dataset,) = state.shared_store().datasets()
    for wiv in ("none", "current"):
        FitTask.request(dataset, tbwiv.ModelSpec(approach="fpca", wiv=wiv), INSTANT).finish()
    VerdictTask.request(dataset).finish()

    shown = {}
    for page in PAGES:
        app = opened(page)
        shown[page] = " ".join(text.value for text in app.markdown).replace("\\", "")
        has_lazy_tabs = f"{page}-tab" in app.session_state
        for title in [tab.label for tab in app.tabs if has_lazy_tabs][1:]:
            app.session_state[f"{page}-tab-wanted"] = title
            assert checked(app.run()).session_state[f"{page}-tab"] == title
    assert "curvature of log bilirubin" in shown["verdict"]
    assert "For 80% power" in shown["plan"]
    assert "FPCA, current curvature" in shown["workspace"]
