import io
import json
import re
import shlex
import zipfile
from dataclasses import replace

import click
import docx
import openpyxl
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.cautions.of_data import data_warnings
from tbwiv_core.cli import main
from tbwiv_core.common.codes import Caution, Doubt, Exclusion
from tbwiv_core.common.notices import Notice
from tbwiv_core.report.blocks import Table
from tbwiv_core.report.commands import commands, fit_command, quoted
from tbwiv_core.report.contents import Report
from tbwiv_core.report.document import FORMATS
from tbwiv_core.report.methods import methods
from tbwiv_core.report.printed import diagnostics_table
from tbwiv_core.report.stan_bundle import stan_bundle
from tbwiv_core.report.tables import latex_bytes, xlsx_bytes
from tbwiv_core.report.word import word_bytes
from tbwiv_core.simulation.examples import EXAMPLES
from tbwiv_core.verdicts.conclusion import conclusion
from tbwiv_core.verdicts.disagreement import other_scale
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.rule import Grade
from tbwiv_core.workspace.store import Store
from tests.support.cli import OUTCOME, ROLES, SHORT, run, run_json
from tests.support.clinics import COLUMNS, clinic, cohort_of
from tests.support.fits import with_association
from tests.support.studies import AWKWARD


def body(report):
    return FORMATS["html"](report).decode().partition("</head>")[2]


def word(report):
    return docx.Document(io.BytesIO(FORMATS["docx"](report)))


def paragraphs(report):
    return [paragraph.text for paragraph in word(report).paragraphs]


def test_the_word_file_has_what_a_reviewer_asks_for(pbc_fit):
    cohort = replace(pbc_fit.cohort, given_labels=EXAMPLES[0].labels)
    document = word(Report("PBC", [replace(pbc_fit, cohort=cohort)], group="drug"))
    texts = [paragraph.text for paragraph in document.paragraphs]
    assert texts[2] == "Conclusion"
    assert texts[3].startswith("More variable log bilirubin goes with a higher risk of death")
    for expected in (
        "A single model cannot tell variability from its rivals",
        "29 with status = transplanted",
        "that is a competing risk",
        "A hazard ratio per SD compares",
        f"one SD more current curvature ({pbc_fit.sds['alpha_wiv']:.3g} log bilirubin / year²)",
        "is not the treatment's overall effect",
        "Table 1. The subjects at baseline",
    ):
        assert expected in " ".join(texts)
    header = [cell.text for cell in document.tables[0].rows[0].cells]
    assert header == ["Characteristic", "All subjects", "placebo", "D-penicillamine"]
    assert len(document.inline_shapes) == sum(text.startswith("Figure ") for text in texts) > 3


def test_a_number_in_word_stays_whole_beside_long_text():
    row = {"Parameter": "age " * 30, "Mean": "-0.0008", "Interval": "-0.0157 to -0.0040"}
    cells = pd.DataFrame([row | {"Ratio": "0.999 (0.984 to 1.014)", "Cut": "2024-01-31"}])
    (table,) = docx.Document(io.BytesIO(word_bytes([Table("Estimates", cells)]))).tables
    texts = [cell.text.replace("\N{MINUS SIGN}", "~") for cell in table.rows[1].cells]
    assert texts[1:] == ["~0.0008", "~0.0157 to ~0.0040", "0.999 (0.984 to 1.014)", "2024-01-31"]
    margins, digit = 10.8, 0.64 * 8.5  # points: Word's own, and DejaVu Sans's
    assert table.columns[1].width.pt > margins + 7 * digit


def test_fits_that_disagree_give_no_conclusion_even_if_one_is_left_out(pbc_fit):
    found = with_association(pbc_fit, [0.5, 0.5])
    model = replace(pbc_fit.model, spec=replace(pbc_fit.spec, approach="fpca"))
    other = replace(with_association(pbc_fit, [0, 0]), id="other", model=model)
    assert conclusion(None, [found], [found])[0].startswith("More variable")
    assert conclusion(None, [found], [found, other])[0].endswith("they support no conclusion.")
    assert (
        "1 other model was fitted to these data and is not shown: 'FPCA, current curvature'."
        in Report("PBC", [found], tried=[found, other]).caveats
    )


def test_the_apps_warnings_about_the_data_are_among_the_caveats(small_fits):
    doubt = Notice(Doubt.MISSING_CODE, "999 may be a code", cases=("row 7",))
    cohort = replace(small_fits[0].cohort, notices=(doubt,))
    caveats = Report("study", [replace(small_fits[0], cohort=cohort)]).caveats
    assert {"999 may be a code.", *(each.statement for each in data_warnings(cohort))} <= set(
        caveats
    )


def test_subjects_appear_only_on_request(small_fits):
    notice = Notice(
        Exclusion.INCOMPLETE, "no usable visit", subjects=1, cases=("subject SECRET-7",)
    )
    cohort = small_fits[1].cohort
    subjects = cohort.subjects.assign(id="SECRET-" + cohort.subjects["id"])
    fit = replace(small_fits[1], cohort=replace(cohort, notices=(notice,), subjects=subjects))
    private, full = (body(Report("study", [fit], subject_level=asked)) for asked in (False, True))
    assert re.search(r"Left out: no usable visit</td><td[^>]*>1<", private)
    assert "SECRET" not in private
    assert "(subject SECRET-7)" in full


def test_the_methods_follow_the_settings(small_fits):
    text = " ".join(methods(Report("study", small_fits)))
    for expected in (
        "in 80 subjects",
        "random multiple of a P-spline on 13 B-splines",
        "cumulative curvature, the root of the integrated squared second derivative since 0.",
        "2 chains of nutpie's No-U-Turn sampler, each with 150 warm-up iterations and 300 kept",
    ):
        assert text.count(expected) == 1
    fit = small_fits[0]
    spec = replace(fit.spec, baseline="weibull", priors=tbwiv.Priors(association_sd=2))
    text = " ".join(methods(Report("study", [replace(fit, model=replace(fit.model, spec=spec))])))
    assert re.search(r"Weibull.*association_sd = 2, with N\(0, 2²\)", text)
    assert "LOOIC" not in text


def test_the_users_text_stays_text(small_fits):
    name = f"{AWKWARD} </script><script>x()</script> {{{{ 1 + 1 }}}}"
    fits = [replace(small_fits[0], name=name), small_fits[1]]
    page = body(Report(name, fits))
    assert "<script>x()" not in page
    assert "<i>$x" not in page
    assert "{{ 1 + 1 }}" in page
    assert paragraphs(Report(name + "\x07", fits))[0] == f"{name} "

    tables = {
        "=1/0 [a]": pd.DataFrame({r"\input{a}": ["=SUM(A1)", "5% & _α₂ -1"], "n": [1.5, None]})
    }
    latex = latex_bytes(tables).decode()
    assert r"\textbackslash{}input\{a\} & n \\" in latex
    assert r"5\% \& \_$\alpha$$_2$ $-$1 &" in latex
    sheet = openpyxl.load_workbook(io.BytesIO(xlsx_bytes(tables))).active
    assert [(cell.value, cell.data_type) for cell in sheet[3]] == [("=SUM(A1)", "s"), (1.5, "n")]


def test_the_workbook_holds_the_estimates_unrounded(small_fits):
    content = io.BytesIO(FORMATS["xlsx"](Report("study", small_fits)))
    sheets = pd.read_excel(content, sheet_name=None, header=1)
    table = sheets["3 SMRE, cumulative curvature"].set_index("parameter")
    assert table["mean"].to_dict() == pytest.approx(small_fits[1].parameters["mean"].to_dict())
    assert len(sheets["6 Survival LOOIC"]) == 3


def test_the_reports_command_repeats_the_fit(tmp_path, monkeypatch):
    study = tbwiv.simulate(3, n=60)
    rows = study.visits.merge(study.subjects)
    rows["arm x"] = rows["homozygous"].map({0: "it's a", 1: "b"})
    rows.assign(marker=rows["marker"] + 5).to_csv(tmp_path / "my study.csv", index=False)
    data = [*ROLES, *OUTCOME, "--entry", "entry", "--origin", -1, "--log", "--event-value", 1]
    data += ["--hazard-covariates", "arm x,entry_decades", "--reference", "arm x=it's a"]
    model = ["--approach", "rspline", "--knots", "9,20", "--wiv", "window", "--window", 2.5]
    monkeypatch.chdir(tmp_path)
    id = run_json("fit", "my study.csv", *data, *model, "--prior", "lkj=3", "--seed", 7, *SHORT)[
        "id"
    ]
    (command,) = commands(Report("study", [tbwiv.Workspace().load(id)], ["my study.csv"]))
    assert run_json(*shlex.split(command)[1:])["id"] == id

    for kind in FORMATS:
        assert run("report", id, "--out", f"report.{kind}").exit_code == 0
    run("report", id, "--out", "named.html", "--label", "event=relapse", "--by", "arm x")
    assert "freedom from relapse, by arm x" in (tmp_path / "named.html").read_text(encoding="utf-8")
    assert "no column to group by 'x'" in run("report", id, "--out", "a.html", "--by", "x").stderr
    assert "my study.csv" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "already exists" in run("report", id, "--out", "report.tex").stderr
    assert "no kind of report 'pdf'" in run("report", id, "--out", "report.pdf").stderr


def test_the_command_has_how_the_file_was_read_and_a_name_with_a_comma(tmp_path, monkeypatch):
    rows = clinic(60).rename(columns={"male": "Płeć, 0/1"}).round(3)
    rows.to_csv(tmp_path / "a.csv", sep=";", decimal=",", encoding="cp1250", index=False)
    data = [f"--{role}={column}" for role, column in COLUMNS.items()]
    data += ["--encoding=cp1250", "--decimal=,", "--covariates=Płeć, 0/1"]
    monkeypatch.chdir(tmp_path)
    id = run_json("fit", "a.csv", *data, "--approach=linear", "--engine=laplace")["id"]
    (dataset,), fit = Store().datasets(), tbwiv.Workspace().load(id)
    (command,) = commands(Report("study", [fit], dataset.files, how=dataset.how))
    assert ("--encoding=cp1250" in command, "'" in command) == (True, False)
    assert run_json(*shlex.split(command)[1:])["id"] == id
    assert quoted('a "b" $c', on_windows=True) == '"a ""b"" $c"'

    result = run("report", id, "--out=a.docx", "--label=y=\N{LINEAR B SYLLABLE B008 A}")
    assert result.stderr.count("No font on this computer has") == 1


def test_windows_does_not_take_a_pattern_of_columns_for_file_names(monkeypatch):
    seen = {}
    monkeypatch.setattr(click.Group, "main", lambda self, **options: seen.update(options))
    main()
    assert seen["windows_expand_args"] is False


def test_latex_has_greek_letters_and_signs_as_commands_and_nothing_that_would_stop_it():
    text = latex_bytes({"ε4 ≥ 2": pd.DataFrame({"µmol, μmol": ["Δλ Ł 肌"]})}).decode()
    for expected in (r"$\epsilon$4 $\geq$ 2", r"$\mu$mol", r"$\Delta$$\lambda$ Ł {[}U+808C]"):
        assert expected in text


def test_a_report_keeps_every_sentence_of_a_fact_whatever_its_verbs_and_drops_the_advice(
    small_fits,
):
    fact = "The ratio is 2. Do not report that as a finding. Check it elsewhere."
    notice = Notice(Doubt.STRAY_VALUE, fact, "The button is on the left.")
    cohort = replace(small_fits[0].cohort, notices=(notice,))
    report = Report("study", [replace(small_fits[0], cohort=cohort)])
    assert fact in report.caveats
    assert notice.advice not in body(report)


def test_methods_claim_only_what_was_run():
    verdict = tbwiv.verdict(cohort_of(clinic(60, visits=3)))
    report = Report("study", [], verdict=verdict)
    assert "no joint model was fitted" in methods(report)[-1]
    assert "The time scale was year." in methods(report)[0]
    assert "the event (died = 1)" in conclusion(verdict, [], [])[0]


def test_a_robust_link_with_the_competing_event_leads_and_another_scale_is_said(pbc_fit):
    verdict = tbwiv.verdict(cohort_of(clinic(60, visits=3)))
    robust = replace(
        verdict.scatter, verdict=Grade.ROBUST, ratio=2, headline="It goes with $event."
    )
    both = replace(verdict, competing_drafts={"2": {"scatter": robust}}, log_shift=0.0)
    assert conclusion(both, [], [])[0].startswith("It goes with the competing event (died = 2).")
    assert other_scale(pbc_fit, [both]).code == Caution.OTHER_SCALE
    assert not other_scale(pbc_fit, [verdict])


@pytest.mark.parametrize(("sides", "failed"), [([0, 0, 0, 0], "0 of 4"), ([-1, 0, 1, 0], "2 of 4")])
def test_a_sound_computation_is_not_called_a_model_that_passed(pbc_fit, monkeypatch, sides, failed):
    check = replace(pbc_fit.marker_check, checks=pbc_fit.marker_check.checks.assign(side=sides))
    monkeypatch.setitem(vars(pbc_fit), "marker_check", check)  # in place of the cached one
    (row,) = diagnostics_table(Report("PBC", [pbc_fit])).to_dict("records")
    assert (row["Computation is sound"], row["Marker checks failed"]) == ("Yes", failed)


def test_a_bundle_has_the_settings_that_the_app_would_give_stan(small_fits):
    bundle = zipfile.ZipFile(io.BytesIO(stan_bundle(replace(small_fits[0], iterations_per_draw=2))))
    sample = json.loads(bundle.read("settings.json"))["sample"]
    assert (sample["iter_warmup"], sample["adapt_delta"]) == (1000, 0.95)


def test_a_wide_table_and_a_second_file_are_in_the_command():
    roles = {"id": "id", "time": "t", "marker": "y", "followup": "end", "event": "dead"}
    columns = tbwiv.Columns(**roles, wide={"y0": 0, "y1": 1.5})
    command = fit_command(
        ["a (1).csv", "b.xlsx (People)"], columns, tbwiv.ModelSpec(), tbwiv.Sampling()
    )
    assert command[1] == "a (1).csv"
    assert {"--wide=y0=0.0,y1=1.5", "--subjects=b.xlsx", "--subjects-sheet=People"} <= set(command)


def test_an_adjustment_that_removes_the_finding_is_in_the_conclusion():
    verdict = tbwiv.verdict(cohort_of(clinic(60, visits=3)))

    def graded(grade, past, **changes):
        drafts = verdict.drafts | {"scatter": replace(verdict.scatter, verdict=grade, ratio=1.5)}
        return replace(verdict, drafts=drafts, past=dict.fromkeys(drafts, past), **changes)

    found = Ratio(1.5, 1.2, 1.9)
    before = graded(Grade.ROBUST, found)
    after = graded(
        Grade.NONE, Ratio(0.98, 0.8, 1.2), adjusted_for=["CRP"], unadjusted={"scatter": found}
    )
    report = Report("study", [], verdict=before, tried=[before, after])
    headline, paragraphs = report.conclusion
    assert "But once adjusted for CRP, the link between scatter and died = 1 is no" in headline
    assert "So the adjustment removes the association." in paragraphs[-1]
    assert "Died = 1, adjusted for CRP &" in FORMATS["tex"](report).decode()
