"""Each kind of export that used to go wrong, on the command line."""

import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from rdata.conversion import convert_python_to_r_data, to_r

import tbwiv_core as tbwiv
from tbwiv_core.simulation.examples import EXAMPLES
from tests.support import exports as ex
from tests.support.studies import shared_file

STUDY = ex.study()
VISITS, SUBJECTS, DATED = STUDY.visits, STUDY.subjects, ex.with_dates(STUDY)


def summary(visits=VISITS, subjects=SUBJECTS):
    visits = visits[visits["id"].isin(subjects["id"])]
    counts = {"subjects": len(subjects), "visits": len(visits), "events": subjects["dead"].sum()}
    return counts | {"marker_mean": visits["y"].mean(), "followup_mean": subjects["end"].mean()}


def assert_gives(result, expected):
    assert result.exit_code == 0, result.stderr
    found = json.loads(result.stdout)
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def in_visits(export, column, rows, value):
    return export.but(visits=ex.put(export.visits, column, rows, value))


def in_subjects(export, column, rows, value, **roles):
    return export.but(subjects=ex.put(export.subjects, column, rows, value), **roles)


def commented(table, path):
    lines = ["#" + ",".join(f"about {name}" for name in table), "#1,1,1", ex.csv(table), "# end"]
    path.write_text("\n".join(lines), encoding="utf-8")


def stata_floats(table, path):
    table.astype({"id": "float32"}).to_stata(path, write_index=False)


def spss(labels):
    def write(table, path):
        pyreadstat.write_sav(table, path, variable_value_labels={"status": labels})

    return write


def half_converted(table, path):
    def cell(text):
        day, month, year = map(int, text.split("/"))
        return text if day > 12 else pd.Timestamp(year, day, month)

    with path.open("wb") as file:
        table.assign(day=table["day"].map(cell)).to_excel(file, index=False)


def large(id):
    return 2_500_000 + id


ADAM = ex.as_adam(STUDY)
CLEAN = {
    "cnsr": (ADAM, None),
    "cnsr with reasons": (
        ADAM.but(
            subjects=ADAM.subjects.assign(CNSR=ADAM.subjects["CNSR"] * np.resize([1, 2, 3], 40))
        ),
        None,
    ),
    "cens is the event": (ex.with_status(STUDY, "cens", 1, 0), None),
    "labels settle a name": (
        ex.with_status(STUDY, "status", 1, 0).joined(),
        spss({0: "Alive", 1: "Dead"}),
    ),
    "start and stop": (ex.as_spells(STUDY), None),
    "start and stop in the subjects": (
        STUDY.but(
            subjects=ex.as_spells(STUDY).visits.rename(columns={"day": "tstart"}), followup="stop"
        ),
        None,
    ),
    "ids with decimals": (ex.with_ids(STUDY, "{:.3f}".format), None),
    "padded ids": (ex.with_ids(STUDY, "{:04}".format), None),
    "partly padded ids": (ex.with_ids(STUDY, "P-{}".format, "P-{:02}".format), None),
    "R's round number": (
        ex.with_ids(STUDY, lambda i: "2e+05" if i == 9 else 199_991 + i, lambda i: 199_991 + i),
        None,
    ),
    "Stata's floats": (ex.with_ids(STUDY, large, large), stata_floats),
    "redcap": (ex.as_redcap(STUDY), None),
    "comments": (STUDY, commented),
    "xls": (ex.with_dates(STUDY, None).joined(), ex.xls),
}


@pytest.mark.parametrize("case", CLEAN)
def test_it_is_read_cleanly_with_no_question(case, tmp_path):
    export, write = CLEAN[case]
    result = export.check(tmp_path, write=write)
    assert_gives(result, summary())
    assert "Use --" not in result.stderr
    assert re.search(r"The event is .* \(24 subjects\)\. Censoring is .* \(16 sub", result.stderr)


AGE, SEX = {"covariates": "age"}, {"covariates": "sex"}
FEWER = summary(subjects=SUBJECTS[2:])
TWO_ENDS = ex.with_death_column(DATED)
UNITS = STUDY.but(
    visits=VISITS.assign(
        y=VISITS["y"].mask(VISITS["id"] < 3, VISITS["y"] * 10),
        units=np.where(VISITS["id"] < 3, "g/L", "g/dL"),
    )
)
IN_YEARS = STUDY.but(visits=VISITS.assign(day=VISITS["day"] / 365.25))
# The exit code, what is said, and the result with the first remedy that it names.
REMEDIED = {
    "tests": (ex.with_other_test(STUDY), 2, "which 'PARAMCD'", summary()),
    "tests by number": (ex.with_other_test(STUDY, "k", (5, 7)), 2, "which 'k'", summary()),
    "endpoints": (ex.as_adam(ex.with_other_endpoint(STUDY)), 2, "'PARAMCD'.*endpoints", summary()),
    "endpoints in one table": (ex.with_other_endpoint(STUDY).joined(), 2, "endpoints", summary()),
    "derived rows": (ex.with_derived_rows(STUDY), 0, "In 40 rows.*repeat.*'DTYPE'", summary()),
    "repeats": (ex.with_repeats(STUDY), 0, f"In {len(VISITS)} rows.*repeat", summary()),
    **{
        f"code {code}": (
            ex.with_coded_rows(STUDY, code),
            0,
            f"In 8 rows, 'y' has {code}",
            summary(),
        )
        for code in (999, -9, -1, 8888, 99.9)
    },
    "code in age": (in_subjects(STUDY, "age", [0, 1], 999, **AGE), 0, "'age' has 999", FEWER),
    "word in age": (in_subjects(STUDY, "age", [0, 1], "UNK", **AGE), 2, "'UNK' in row 2", FEWER),
    "word in sex": (in_subjects(STUDY, "sex", [0, 1], "Not known", **SEX), 0, "Not known", FEWER),
    "code in follow-up": (in_subjects(STUDY, "end", [0, 1], 99999), 0, "'end' has 99999", FEWER),
    "outlier": (in_visits(STUDY, "y", [1], 512), 0, "512 in row 3", summary(VISITS.drop(1))),
    "low outlier": (
        in_visits(STUDY, "y", [1], 0.051),
        0,
        "0.051 in row 3",
        summary(VISITS.drop(1)),
    ),
    "units": (UNITS, 0, "'units' seems to separate 2 units", None),
    "sites": (
        STUDY.but(subjects=SUBJECTS.assign(site=np.resize([1, 2, 3], 40)), covariates="site"),
        0,
        "'site'.*one slope.*categories",
        summary(),
    ),
    "death date only": (TWO_ENDS, 0, "Only subjects with events are left", summary()),
    "last contact only": (TWO_ENDS.but(followup="seen"), 2, "No subject with the event", summary()),
    "death date as status": (
        TWO_ENDS.but(followup="seen", event="death"),
        2,
        "the event is having a date",
        summary(),
    ),
    "death date last": (
        TWO_ENDS.but(
            subjects=TWO_ENDS.subjects.assign(
                seen=DATED.subjects["enrolled"].mask(SUBJECTS["dead"] == 0, DATED.subjects["end"])
            ),
            followup="seen,death",
            event="death",
        ),
        2,
        "must end on that date",
        summary(),
    ),
    "far future": (
        in_subjects(DATED, "end", [0, 1], "9999-12-31"),
        2,
        "for subject 1, .* for subject 2",
        FEWER,
    ),
    "compact placeholder": (
        in_subjects(ex.with_dates(STUDY, "%Y%m%d"), "end", [0, 1], "99991231"),
        2,
        "'99991231' in row 2",
        FEWER,
    ),
    "year 3012": (in_visits(DATED, "day", [1], "3012-01-05"), 2, "row 3", summary(VISITS.drop(1))),
    "year 1912": (in_visits(DATED, "day", [1], "1912-01-05"), 0, "row 3", summary(VISITS.drop(1))),
    "born, no entry": (DATED.but(start="born"), 0, "at risk long before their first visit", None),
    "clocks": (
        IN_YEARS,
        0,
        "clocks seem to differ",
        {"followup_mean": SUBJECTS["end"].mean() / 365.25},
    ),
    "clocks the other way": (
        STUDY.but(subjects=SUBJECTS.assign(end=SUBJECTS["end"] / 7)),
        0,
        "clocks seem to differ",
        summary(),
    ),
}


@pytest.mark.parametrize("case", REMEDIED)
def test_the_cause_is_named_with_an_option_that_remedies_it(case, tmp_path):
    export, code, cause, expected = REMEDIED[case]
    result = export.check(tmp_path)
    assert result.exit_code == code, result.stderr
    flags = re.search(f"{cause}.* Use (--.*?)( or --.*)?\\.\n", result.stderr)
    assert flags, result.stderr
    remedied = export.check(tmp_path, *shlex.split(flags[1]))
    assert_gives(remedied, expected or {})
    assert "Use --" not in remedied.stderr


@pytest.mark.parametrize(
    ("name", "event", "censored"),
    [
        ("censored", "no", "yes"),
        ("isAlive", False, True),
        ("event_free", 0, 1),
        ("cens", "no", "yes"),
    ],
)
def test_a_name_that_suggests_survival_is_asked_about(name, event, censored, tmp_path):
    export = ex.with_status(STUDY, name, event, censored).joined()
    result = export.check(tmp_path)
    assert result.exit_code == 2
    assert f"'{event}' (24 subjects)" in result.stderr
    assert "suggests that it marks survival" in result.stderr
    assert_gives(export.check(tmp_path, "--event-value", event), summary())


@pytest.mark.parametrize("labels", [{0: "Died", 1: "Censored"}, {0: "Relapse", 1: "No relapse"}])
def test_labels_that_run_the_other_way_are_asked_about(labels, tmp_path):
    export = ex.with_status(STUDY, "status", 0, 1).joined()
    assert "the other way" in export.check(tmp_path, write=spss(labels)).stderr
    assert_gives(export.check(tmp_path, "--event-value=0", write=spss(labels)), summary())


@pytest.mark.parametrize(
    ("label", "is_asked"),
    [("Alive at the end", True), ("0 = dead, 1 = alive", True), ("1=dead, 0=censored", False)],
)
def test_a_columns_own_label_counts_too(label, is_asked, tmp_path):
    def write(table, path):
        pyreadstat.write_dta(table, path, column_labels={"status": label})

    result = ex.with_status(STUDY, "status", 1, 0).joined().check(tmp_path, write=write)
    assert result.exit_code == (2 if is_asked else 0)
    assert (f"Its label is '{label}'" in result.stderr) == is_asked


def test_a_code_for_every_column_spares_the_ids_and_is_counted(tmp_path):
    export = ex.with_ids(ex.with_coded_rows(STUDY, "999.0"), lambda i: 998 + i, lambda i: 998 + i)
    result = export.check(tmp_path, "--missing", "999")
    assert_gives(result, summary())
    assert "'999.0' was taken as missing in 8 cells of 'y'" in result.stderr


def test_havens_missing_range_is_missing(tmp_path):
    def write(table, path):
        data = convert_python_to_r_data(table)
        attributes = {"class": np.array(["haven_labelled"]), "na_range": np.array([900.0, 999.0])}
        converter, column = to_r.ConverterFromPythonToR(), data.object.value[2]
        column.attributes = converter.convert_to_r_attributes(attributes)
        column.info.attributes = column.info.object = True
        rdata.unparser.unparse_file(path, data)

    assert_gives(ex.with_coded_rows(STUDY, 950).check(tmp_path, write=write), summary())


def test_a_level_without_events_gets_a_warning(tmp_path):
    stage = np.where(SUBJECTS["dead"] == 0, np.resize(["I", "II"], 40), "II")
    export = STUDY.but(subjects=SUBJECTS.assign(stage=stage))
    said = export.check(tmp_path, "--hazard-covariates=stage").stderr
    assert re.search("no events among .* with stage I, so .* from the prior", said)
    assert "no events" not in export.check(tmp_path, "--marker-covariates=stage").stderr


def test_nobody_is_born_after_entering(tmp_path):
    export = ex.with_dates(STUDY, "%d.%m.%y").but(start="born", entry="enrolled")
    result = export.check(tmp_path)
    ages = {"followup_mean": (SUBJECTS["end"] + 365 * SUBJECTS["age"]).mean()}
    assert_gives(result, summary() | ages)
    assert "a century earlier" in result.stderr
    assert "Use --" not in result.stderr


def test_dates_that_a_spreadsheet_half_converted_are_swapped_back_on_request(tmp_path):
    export = ex.with_dates(STUDY, "%d/%m/%Y")
    refusal = export.check(tmp_path, write=half_converted)
    assert refusal.exit_code == 2
    assert "mixes date cells and text" in refusal.stderr
    assert_gives(export.check(tmp_path, "--date-order=dmy", write=half_converted), summary())


def test_a_reading_on_the_last_day_is_inside_follow_up():
    last = DATED.subjects[["id", "end"]].rename(columns={"end": "day"}).assign(y=5.0)
    late = last[:1].assign(day=str(pd.Timestamp(last["day"][0]) + pd.Timedelta(days=1))[:10])
    visits = pd.concat([DATED.visits, last, late])
    cohort = DATED.but(visits=visits.assign(day=visits["day"] + " 09:30")).cohort(start="enrolled")
    assert cohort.counts["visits"] == len(VISITS) + 40
    assert cohort.visits.groupby("subject")["time"].max().tolist() == SUBJECTS["end"].tolist()


def test_ids_that_a_spreadsheet_rounded_are_refused(tmp_path):
    def rounded(id):
        return f"{7.1e14 + id * 3e8:.5E}"

    for export in (ex.with_ids(STUDY, rounded), ex.with_ids(STUDY, rounded, rounded)):
        assert "A spreadsheet has rounded the ids" in export.check(tmp_path).stderr
    visits = STUDY.joined().visits
    result = replace(STUDY, visits=visits.assign(id=visits["id"].map(rounded)), subjects=None)
    assert "A spreadsheet has rounded the ids" in result.check(tmp_path).stderr


def test_ids_are_not_matched_unless_one_to_one():
    visits = VISITS.assign(id=VISITS["id"].astype(str).replace({"1": "01", "2": "001"}))
    cohort = STUDY.but(visits=visits).cohort()
    assert cohort.counts["subjects"] == 38
    assert any(notice.cases == ("01", "001") for notice in cohort.notices)


def doubts(cohort):
    return [str(notice) for notice in cohort.notices if notice.is_doubt]


def test_the_examples_and_simulations_raise_no_doubt():
    visits, subjects, columns = EXAMPLES[0].load()
    for marker in ("bilirubin", "albumin", "protime"):
        roles = replace(columns, marker=marker, log=False)
        assert not doubts(tbwiv.load_cohort(visits, roles, subjects=subjects))
    for case in (1, 2, 3):
        assert not doubts(tbwiv.simulate(case, n=100).cohort())


@pytest.mark.parametrize(
    ("name", "roles", "more"),
    [
        ("pbc2", "id year alkaline years status2", {"covariates": ["drug", "age", "edema"]}),
        ("aids", "patient obstime CD4 Time death", {"covariates": ["drug", "AZT"]}),
        ("prothro", "id start pro stop event", {}),
        ("paquid", "ID age MMSE agedem dem", {"entry": "age_init", "covariates": ["CEP"]}),
    ],
)
def test_the_public_studies_raise_no_doubt(name, roles, more):
    columns = tbwiv.Columns(**dict(zip(ex.ROLES, roles.split(), strict=True)), **more)
    assert not doubts(tbwiv.load_cohort(shared_file(f"data/{name}.csv"), columns))
