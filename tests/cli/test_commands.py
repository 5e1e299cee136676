import html
import shutil

import pandas as pd
import pytest

from tbwiv_core import simulate
from tbwiv_core.basis.fpca import fpca_of_visits
from tests.support.cli import OUTCOME, ROLES, SHORT, run, run_json
from tests.support.studies import FORMAT_1


@pytest.fixture
def study(tmp_path):
    run("simulate", "--case", 2, "--wiv", "current", "--n", 60, "--seed", 1, "--out", tmp_path)
    return [tmp_path / "visits.csv", *ROLES, "--subjects", tmp_path / "subjects.csv", *OUTCOME]


def test_check_counts_what_is_kept(tmp_path):
    rows = ["id;time;marker;followup;event", "b;0;2,5;3;alive", "a;1;2,0;2;died", "a;0;2,1;2;died"]
    (tmp_path / "s.csv").write_text("\n".join([*rows, "a;4;1,0;2;died", "b;3;2,4;3;alive"]))
    found = run_json("check", tmp_path / "s.csv", *ROLES, *OUTCOME, "--event-value", "died")
    notices = found.pop("notices")
    assert found == {
        "subjects": 2,
        "visits": 4,
        "events": 1,
        "marker_mean": 2.25,
        "followup_mean": 2.5,
    }
    assert "subject a at time 4" in notices[0]
    assert "too small to fit" in notices[1]


def test_fpca_reports_the_spectrum(study):
    found = run_json("fpca", *study[:7], "--pve", 0.9)
    assert (
        found["noise_variance"] == fpca_of_visits(simulate(2, n=60).cohort().visits).noise_variance
    )
    assert (
        found["pve"][found["components"] - 1] >= 0.9 > [0, *found["pve"]][found["components"] - 1]
    )
    assert found["eigenvalues"] == sorted(found["eigenvalues"], reverse=True)


def test_fit_then_compare(study):
    linear = run_json("fit", *study, "--approach", "linear", *SHORT)
    smre = run_json(
        "fit",
        *study,
        "--covariates",
        "w",
        "--approach",
        "smre",
        "--wiv",
        "window",
        "--window",
        1,
        *SHORT,
    )
    assert {
        "subjects",
        "visits",
        "events",
        "looic",
        "looic_se",
        "divergences",
        "seconds",
    } <= smre.keys()
    assert set(smre["parameters"]) == {
        "alpha_level",
        "alpha_level_per_sd",
        "alpha_wiv",
        "alpha_wiv_per_sd",
        "sigma2",
        "gamma[w]",
        "beta[w]",
    }
    assert {"mean", "sd", "lower", "upper", "rhat", "ess"} <= smre["parameters"]["sigma2"].keys()

    best, worst = run_json("compare", linear["id"], smre["id"])["fits"]
    assert (best["difference"], best["difference_se"]) == (0, 0)
    assert abs(worst["difference"]) == pytest.approx(abs(linear["looic"] - smre["looic"]))
    assert not worst["ranked"]  # its chains were far too short
    assert (
        "There is no conclusion on curvature yet" in run("compare", linear["id"], smre["id"]).stdout
    )
    assert {row["id"] for row in run_json("list")["fits"]} == {linear["id"], smre["id"]}
    assert linear["id"] in run("fit", *study, "--approach", "linear", *SHORT).stdout


@pytest.mark.parametrize(
    ("content", "flag", "answer", "mean"),
    [
        ("1,0,5,2,2|2,0,4,3,1", "--event-value", "2", 4.5),
        ("1,0,<2,2,1|2,0,4,3,1", "--bad-readings", "limit", 3),
        ('1,0,"1,250",2,1|2,0,4,3,1', "--decimal", ".", 627),
        ("1,1/2/2020,5,3/4/2020,1|2,1/2/2020,4,3/4/2020,1", "--date-order", "dmy", 4.5),
    ],
)
def test_a_question_names_the_option_that_answers_it(tmp_path, content, flag, answer, mean):
    (tmp_path / "s.csv").write_text(f"id,time,marker,followup,event|{content}".replace("|", "\n"))
    command = ["check", tmp_path / "s.csv", *ROLES, *OUTCOME]
    assert f"Use {flag}." in run(*command).stderr
    assert run_json(*command, flag, answer)["marker_mean"] == mean


def test_a_wide_sheet_with_its_outcomes_on_another(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "s.xlsx") as book:
        pd.DataFrame({"id": [1, 2], "y0": [1, 2], "y6": [3, None], "last": [6, None]}).to_excel(
            book, sheet_name="lab"
        )
        pd.DataFrame({"id": [1, 2], "followup": 9, "event": 1}).to_excel(book, sheet_name="end")
    command = ["check", path, "--id=id", "--wide=y*,last=8", *OUTCOME, "--subjects-sheet=end"]
    assert "Use --sheet." in run(*command).stderr
    found = run_json(*command, "--sheet=lab")
    assert (found["visits"], found["marker_mean"]) == (4, 3)
    assert "'y0' at 0, 'y6' at 6, 'last' at 8" in " ".join(found["notices"])


def test_rename_export_delete_and_import(tmp_path):
    shutil.copytree(FORMAT_1 / "workspace", tmp_path / "workspace")
    fit = run_json("list")["fits"][0]
    run("rename", fit["id"], "Main")
    run("rename", fit["data_id"], "Trial")
    before = run_json("list")
    assert before["fits"][0] == fit | {"name": "Main", "data": "Trial"}
    run("export", fit["data_id"], "--out", tmp_path / "trial.zip")
    assert run("export", fit["data_id"], "--out", tmp_path / "trial.zip").exit_code == 2
    assert run("delete", fit["data_id"]).exit_code == 1  # nobody confirmed it
    assert run_json("list") == before
    run("delete", fit["data_id"], "--yes")
    assert run_json("list") == {"datasets": [], "fits": []}
    run("import", tmp_path / "trial.zip")
    assert run_json("list") == before


@pytest.mark.parametrize("command", ["check", "fit"])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,time,followup,event\n1,0,2,1\n", "no column 'marker'"),
        ("id,time,marker,followup,event\n1,0,low,2,1\n", "'low' in row 2"),
        ("id,time,marker,followup,event\n1,0,1,2,0\n2,0,3,2,0\n", "no events"),
    ],
)
def test_bad_data_exit_2_with_the_cause(tmp_path, command, content, message):
    (tmp_path / "s.csv").write_text(content, encoding="utf-8")
    result = run(command, tmp_path / "s.csv", *ROLES, *OUTCOME, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--wiv", "window"], "needs a positive window"),
        (["--window", 2], "--window does not apply"),
        (["--prior", "lkj=big"], "must be a number"),
        (["--prior", "eta=2"], "no hyperparameter 'eta'"),
        (["--approach", "rspline", "--knots", "few"], "Knots are"),
    ],
)
def test_bad_options_exit_2_with_the_cause(study, options, message):
    result = run("fit", *study, *options)
    assert result.exit_code == 2
    assert message in result.stderr


def test_terms_reach_the_parameters_and_the_command_that_repeats_the_fit(study, tmp_path):
    model = [
        "--approach=fpca",
        "--with=area,abs-slope",
        "--with=residual",
        "--no-level",
        "--lag=0.5",
    ]
    found = run_json("fit", *study, *model, *SHORT)
    names = {f"alpha_{name}" for name in ("wiv", "abs_slope", "area", "residual")}
    assert set(found["sds"]) == names
    assert set(found["parameters"]) == names | {f"{name}_per_sd" for name in names} | {
        "sigma2",
        "scale_sd",
    }
    run("report", found["id"], "--out", tmp_path / "report.html")
    text = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert '--lag=0.5 --noise=subject "--with=abs-slope,area,residual" --no-level' in text
    assert "did not depend on the current level" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--with=slope --with=slope", "'slope' is given twice"),
        ("--with=residual --noise=common", "--noise common contradicts"),
        ("--wiv=none --lag=1", "--lag does not apply"),
        ("--wiv=none --no-level", "no term at all"),
    ],
)
def test_a_hazard_that_makes_no_sense_is_refused(study, options, message):
    result = run("fit", *study, *options.split())
    assert (result.exit_code, message in result.stderr) == (2, True)
