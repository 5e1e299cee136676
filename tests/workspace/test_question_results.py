"""Which of a question's results stand, whatever the order in which they were asked for."""

import shlex
from dataclasses import replace

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.common.codes import Caution
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.model.grid import model_grid
from tbwiv_core.report.commands import commands
from tbwiv_core.report.contents import Report
from tbwiv_core.report.printed import further_tables
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.placebo import Placebo
from tbwiv_core.verdicts.rule import Grade
from tbwiv_core.workspace.converter import write_record
from tbwiv_core.workspace.history import History
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.results import save_fit
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask
from tests.support.cli import run, run_json
from tests.support.clinics import clinic, cohort_of
from tests.support.notices import codes
from tests.support.saved import POTASSIUM, as_tables, ask, upload
from tests.support.wards import as_arguments, ward_tables

ROWS = clinic(60, visits=3)
COHORT = cohort_of(ROWS)
FAILED, PASSED = Placebo(20, 20, 9, 9), Placebo(40, 40, 1, 0)


@pytest.fixture(scope="module")
def robust():
    """A verdict that says that scatter is robust."""
    verdict = tbwiv.verdict(COHORT)
    return graded(verdict, Grade.ROBUST)


@pytest.fixture
def dataset():
    return Store().add(COHORT, "study")


def graded(verdict, grade, **changes):
    scatter = replace(verdict.drafts["scatter"], verdict=grade, ratio=2.0)
    return replace(verdict, drafts=verdict.drafts | {"scatter": scatter}, **changes)


def finished(dataset, verdict, **request):
    task = VerdictTask.request(dataset, **request)
    (task.folder / "result").mkdir()
    write_record(task.folder / "result" / "verdict.json", verdict)
    return task


def report_of(task, folder):
    assert run("report", task.id, "--out", folder / "report.html").exit_code == 0
    return (folder / "report.html").read_text(encoding="utf-8")


def test_a_failed_placebo_test_is_hidden_by_no_later_verdict(dataset, robust, tmp_path):
    finished(dataset, graded(robust, Grade.FRAGILE, placebo={"scatter": FAILED}), placebo=20)
    finished(dataset, replace(robust, placebo={"scatter": PASSED}), placebo=40)
    plain = finished(dataset, robust)
    verdict = QuestionResults(Store(), dataset).verdict
    assert (verdict.scatter.verdict, verdict.placebo) == (Grade.FRAGILE, {"scatter": FAILED})
    assert "--placebo=20" in report_of(plain, tmp_path)


def test_an_adjusted_verdict_never_stands_in_for_the_questions_own(dataset, robust):
    own = finished(dataset, robust)
    others = OtherMarkers.of(COHORT, [cohort_of(ROWS.assign(other=ROWS["level"]), marker="other")])
    finished(dataset, graded(robust, Grade.NONE, adjusted_for=["other"]), others=others)
    known = QuestionResults(Store(), dataset)
    assert (known.verdict_task(), known.verdict.scatter.verdict) == (own, Grade.ROBUST)
    assert [each.adjusted_for for each in known.verdicts.values()] == [[], ["other"]]


def test_forecasts_open_on_a_model_of_scatter_if_that_is_what_the_verdict_found(pbc_fit, robust):
    dataset = Store().add(pbc_fit.cohort, "PBC")
    of_scatter = tbwiv.fit(pbc_fit.cohort, tbwiv.ModelSpec(approach="location-scale"), INSTANT)
    for fit in (pbc_fit, of_scatter):
        save_fit(fit, FitTask.request(dataset, fit.spec, fit.sampling).folder / "result")
    finished(dataset, robust)
    assert QuestionResults(Store(), dataset).usual_fit.id == of_scatter.id


def test_a_report_says_what_was_asked_for_and_has_not_finished(dataset, robust, tmp_path):
    plain, placebo = finished(dataset, robust), VerdictTask.request(dataset, placebo=20)
    known = QuestionResults(Store(), dataset)
    assert (known.unfinished, codes(known.gaps)) == ([placebo], [Caution.UNFINISHED])
    assert placebo.label in report_of(plain, tmp_path)


def test_a_subgroup_is_set_beside_the_whole_cohort_and_never_beside_another_subgroup(robust):
    men, women, everyone = (
        Store().add(cohort_of(ROWS, subjects_where=where), "study", files=["a.csv"])
        for where in ("male=1", "male=0", ())
    )

    def caveat():
        return History.of(Store(), Store().question_for(women)).subgroup_caveat

    finished(men, robust)
    assert (caveat().code, Grade.ROBUST in caveat().fact) == (Caution.SUBGROUP, False)
    finished(everyone, graded(robust, Grade.FRAGILE))
    assert Grade.FRAGILE in caveat().fact
    history = History.of(Store(), Store().question_for(women))
    report = Report("study", [], verdict=replace(robust, cohort=women.cohort()), history=history)
    assert caveat().fact in report.caveats
    assert len(further_tables(report)["Questions asked"]) == 3


def test_an_adam_endpoint_is_no_subgroup():
    tests, patients, _ = ward_tables(40)
    question = upload(
        "trial",
        as_tables(tests, patients.assign(PARAMCD="OS")),
        replace(POTASSIUM, subjects_where=("PARAMCD=OS",)),
    )
    assert History.of(Store(), question).subgroup_caveat is None


def test_a_screen_of_everyone_is_not_that_of_a_subgroup():
    everyone = upload("ward", as_tables(*ward_tables(40)[:2]))
    women = ask(everyone, replace(POTASSIUM, subjects_where=("Gender=Female",)))
    screen = ScreenTask.request(women.study, women.version, [POTASSIUM])
    assert (screen.covers_question(everyone.roles), screen.covers_question(women.roles)) == (
        True,
        False,
    )


def test_a_prior_that_a_model_ignores_is_refused_or_not_kept_with_it():
    priors = tbwiv.Priors(ratio_sd=3)
    with pytest.raises(tbwiv.InputError, match="only under the learned noise"):
        model_grid(["fpca"], ["current"], priors=priors)
    ignoring, using = model_grid(["fpca", "learned"], ["current"], priors=priors)
    assert (ignoring.priors, using.priors) == (tbwiv.Priors(), priors)


def test_the_commands_of_a_report_repeat_the_adjusted_verdict_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tests, patients, _ = ward_tables(40)
    data = as_arguments(tests.replace({"Sodium": "NA_SERUM"}), patients)
    ids = [run_json("verdict", *data, *more)["id"] for more in ([], ["--adjust-marker=NA_SERUM"])]

    (dataset,) = Store().datasets()
    known = QuestionResults(Store(), dataset)
    report = Report("ward", [], dataset.files, verdict=known.verdict, tried=known.verdicts.values())
    assert [run_json(*shlex.split(line)[1:])["id"] for line in commands(report)] == ids
