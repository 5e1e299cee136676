"""The models written down, and numbers that need an exponent."""

import io
from dataclasses import replace

import docx
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.common.numerals import as_precise_as, three_digits
from tbwiv_core.model.grid import model_grid
from tbwiv_core.model.hazard.terms import TERMS
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.report.blocks import Heading
from tbwiv_core.report.html import html_bytes
from tbwiv_core.report.word import word_bytes
from tbwiv_core.wording.equations import equations
from tests.support.clinics import clinic, cohort_of


def written(cohort, spec):
    return {each.title: each.named(each.latex) for each in equations(cohort, [spec])}


def test_the_equations_have_each_covariate_where_the_model_has_it():
    rows = clinic(40).assign(arm=lambda t: t["id"] % 2, age=lambda t: t["id"] % 7)
    rows["arm"] = rows["arm"].map({0: "a", 1: "b"})
    cohort = cohort_of(rows, covariates=("arm",), hazard_covariates=("age",), trend_by=("arm",))
    found = written(cohort, tbwiv.ModelSpec(wiv="window", window=2, lag=0.5))
    assert found["Level"].count("[arm = b]") == 2
    assert "age" not in found["Level"]
    assert all(part in found["Hazard of the event"] for part in ("{age}", "[arm = b]", "(t-0.5)"))
    assert found["Windowed curvature"].endswith("w=2")


def test_after_an_exposure_window_the_hazard_reads_the_marker_at_its_end():
    cohort = cohort_of(clinic(60), exposure_until=2)
    hazard = written(cohort, tbwiv.ModelSpec(wiv="cumulative"))["Hazard of the event"]
    assert "m_i(2)" in hazard
    assert "{WIV}_i(2)" in hazard


def test_every_model_can_be_set_in_word_and_html_and_a_name_stays_text(small_cohort):
    name = r"<b>\frac{$a}&NAME0"
    cohort = replace(small_cohort, given_labels={"marker": name})
    specs = model_grid(list(APPROACHES), list(WIVS), window=1)
    blocks = equations(cohort, [*specs, tbwiv.ModelSpec(terms=tuple(TERMS))])
    body = docx.Document(io.BytesIO(word_bytes(blocks))).element.body
    texts = [run.text for run in body.xpath(".//m:t")]
    assert len(body.xpath(".//m:oMath")) == len(blocks)
    assert {text for text in texts if "\\" in text} == {name}
    assert "<b>" not in html_bytes([Heading("Title", 0), *blocks]).decode()


@pytest.mark.parametrize(
    ("value", "sd", "text"),
    [(1.2345, 0.11, "1.23"), (-0.001, 0.5, "0.00"), (3.94e-13, 2.1e-14, "3.94e-13")],
)
def test_a_number_is_as_precise_as_its_sd(value, sd, text):
    assert as_precise_as(value, sd) == text


def test_only_a_long_row_of_zeros_becomes_an_exponent():
    values = 0.000123456, 3.9412e-13, 123456.0, 0.0
    assert list(map(three_digits, values)) == ["0.000123", "3.94e-13", "123000", "0"]
