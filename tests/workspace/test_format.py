"""A workspace saved in format 1 must open, whole, in every later release. Never regenerate it."""

import json
import shutil
from pathlib import Path

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.analysis.curves import subject_curves
from tbwiv_core.workspace.store import Store

SAVED = Path(__file__).with_name("format-1")


def test_format_1_opens_and_gives_the_numbers_that_it_gave_when_saved(tmp_path):
    expected = json.loads((SAVED / "expected.json").read_text())
    folder = shutil.copytree(SAVED / "workspace", tmp_path / "copy")
    workspace = tbwiv.Workspace(folder)
    assert workspace.fit_ids() == list(expected)
    assert not Store(folder).damage()
    assert len(Store(folder).datasets()[0].sources()) == 2
    for id, numbers in expected.items():
        fit = workspace.load(id)
        assert fit.parameters["mean"].to_dict() == pytest.approx(numbers["means"])
        assert fit.loo.looic == pytest.approx(numbers["looic"])
        at_exit = {name: band["estimate"].iloc[-1] for name, band in subject_curves(fit, 0).items()}
        assert at_exit == pytest.approx(numbers["at_exit"], rel=1e-5, abs=1e-9)
