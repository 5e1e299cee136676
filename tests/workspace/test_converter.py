"""Records come back from their files as they were, and notices come back as data."""

import json
import pickle
import shutil
from dataclasses import dataclass, field, replace

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.common.codes import SEVERITIES, Doubt, Exclusion, Failure
from tbwiv_core.common.digests import UNSAVED
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.common.notices import Notice, Remedy, without
from tbwiv_core.verdicts.details import graded
from tbwiv_core.verdicts.steps import ADJUSTED
from tbwiv_core.workspace.converter import read_cached, read_record, to_saved, write_record
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.status import read_status, record_failure
from tests.support.clinics import clinic, cohort_of
from tests.support.saved import SAVED, verdicts_of


@dataclass(frozen=True)
class Example:
    notices: tuple[Notice, ...]
    whole: float = 0
    added_later: str = "its default"
    unsaved: str = field(default="", metadata=UNSAVED)


def test_a_notice_of_every_code_comes_back_with_its_remedies(tmp_path):
    remedies = (Remedy("Take it as missing", "missing", ("y=999",)),)
    codes = [code for severity in SEVERITIES.values() for code in severity]
    record = Example(tuple(Notice(code, "A fact.", "Advice.", remedies) for code in codes))
    write_record(tmp_path / "a.json", replace(record, unsaved="a secret"))
    found = read_record(tmp_path / "a.json", Example)
    assert (found, found.notices[0].remedies, type(found.whole)) == (record, remedies, int)


def test_an_earlier_file_is_upgraded_and_a_field_that_it_lacks_takes_its_default(tmp_path):
    def upgrade(saved):
        return {"notices": [], "whole": saved["half"] * 2}

    (tmp_path / "old.json").write_text(json.dumps({"half": 2}))
    write_record(tmp_path / "new.json", Example((), 1))
    assert read_record(tmp_path / "old.json", Example, upgrade) == Example((), 4, "its default")
    assert read_record(tmp_path / "new.json", Example, upgrade) == Example((), 1)


def test_a_file_is_read_again_only_once_it_has_changed(tmp_path):
    readings = []

    def read(path):
        readings.append(read_record(path, Example).whole)

    for whole in (1, 2):
        write_record(tmp_path / "a.json", Example((), whole))
        for _ in range(3):
            read_cached(tmp_path / "a.json", read)
    assert readings == [1, 2]


def test_counts_follow_a_notices_code_and_not_its_words():
    cohort = cohort_of(clinic(40))
    misleading = Notice(Exclusion.INCOMPLETE, "no row where the age is known", subjects=3)
    unchosen = Notice(Exclusion.NOT_CHOSEN, "any words at all", subjects=5)
    cohort = replace(cohort, notices=(misleading, unchosen))
    assert (cohort.subjects_left_out, cohort.subjects_not_chosen) == (8, 5)


def test_a_failure_keeps_its_code_and_remedy_on_disk_and_between_processes(tmp_path):
    remedy = Remedy("Leave them out", "missing", ("y=0",))
    failure = FitFailure("some subjects never vary", Failure.STEADY_SUBJECTS, [remedy])
    record_failure(tmp_path, pickle.loads(pickle.dumps(failure)))
    saved = read_status(tmp_path).failure
    assert (saved.code, saved.remedies) == (Failure.STEADY_SUBJECTS, (remedy,))


def test_a_ratio_is_found_by_its_step_whatever_its_row_is_called():
    shutil.unpack_archive(SAVED / "format-4/app.zip", Store().path)
    (verdict,) = verdicts_of(Store(), Store().fit_tasks()[0].dataset)
    renamed = replace(verdict, steps=[replace(each, name="") for each in verdict.steps])
    by_name = verdict.checks.set_index("name")["ratio"]
    assert renamed.ratio_at(ADJUSTED, "scatter").ratio == by_name["Scatter fully adjusted"]


@pytest.mark.parametrize("code", [Doubt.STRAY_VALUE, Exclusion.INCOMPLETE])
def test_only_the_whole_text_has_the_advice(code):
    notice = Notice(code, "a fact", "Do this.", subjects=2, cases=("row 7",))
    assert str(notice) == f"{notice.statement} Do this."
    assert notice.statement.endswith("a fact (row 7).")


def test_a_notice_is_left_out_by_its_code_however_it_is_worded():
    stray, coded = Notice(Doubt.STRAY_VALUE, "Odd."), Notice(Doubt.MISSING_CODE, "Odd.")
    assert without([stray, coded, replace(stray, fact="Other words.")], stray.code) == [coded]


def test_the_saved_keys_of_a_verdicts_details_do_not_follow_its_functions_names(monkeypatch):
    monkeypatch.setattr(graded.quartiles, "__name__", "renamed")
    verdict = tbwiv.verdict(cohort_of(clinic(60, visits=3)))
    assert list(to_saved(verdict)["details"]) == ["quartiles", "spline", "risks"]
