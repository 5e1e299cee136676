"""One made-up study, and the shapes in which trials, registries and hospitals export it."""

from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
import pandas as pd
import xlwt

import tbwiv_core as tbwiv
from tests.support.cli import run

ROLES = {"id": "id", "time": "day", "marker": "y", "followup": "end", "event": "dead"}


@dataclass(frozen=True)
class Export:
    """``roles`` are what a user would say at first, and ``answers`` what they add when asked."""

    visits: pd.DataFrame
    subjects: pd.DataFrame | None
    roles: dict = field(default_factory=ROLES.copy)
    answers: dict = field(default_factory=dict)

    def but(self, *, visits=None, subjects=None, answers=(), **roles):
        added = {
            k: self.answers.get(k, ()) + v if type(v) is tuple else v
            for k, v in dict(answers).items()
        }
        return Export(
            self.visits if visits is None else visits,
            self.subjects if subjects is None else subjects,
            self.roles | roles,
            self.answers | added,
        )

    def joined(self):
        return replace(self, visits=self.visits.merge(self.subjects, on="id"), subjects=None)

    def cohort(self, **roles):
        columns = tbwiv.Columns(**self.roles | self.answers | roles)
        return tbwiv.load_cohort(self.visits, columns, subjects=self.subjects)

    def check(self, folder, *flags, write=None):
        """``tbwiv check`` on its files. ``write`` saves the visits in place of CSV."""
        path = folder / "visits"
        (write or csv)(self.visits, path)
        if self.subjects is not None:
            csv(self.subjects, folder / "subjects")
            flags += ("--subjects", folder / "subjects")
        roles = [f"--{name.replace('_', '-')}={value}" for name, value in self.roles.items()]
        return run("check", path, *roles, *flags, "--json")


def csv(table, path=None):
    return table.to_csv(path, index=False)


def xls(table, path):
    book, dates = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    sheet = book.add_sheet("Study")
    for row, cells in enumerate([list(table), *table.astype(object).to_numpy()]):
        for place, cell in enumerate(cells):
            sheet.write(row, place, cell, *[dates] * isinstance(cell, datetime))
    book.save(path)


def study(seed=0, n=40):
    """Visits about every four months, in days since enrolment."""
    rng = np.random.default_rng(seed)
    subjects = pd.DataFrame(
        {
            "id": np.arange(1, n + 1),
            "end": rng.integers(400, 990, n),
            "dead": (rng.permutation(n) < 0.6 * n).astype(int),
            "age": rng.integers(40, 80, n),
            "sex": rng.permutation(np.resize(["f", "m"], n)),
            "enrolled": pd.Timestamp("2011-01-01") + pd.to_timedelta(rng.integers(0, 900, n), "D"),
        }
    )
    days = np.cumsum(rng.integers(90, 150, (n, 12)), axis=1)
    visits = pd.DataFrame({"id": subjects["id"].repeat(12), "day": (days - days[:, :1]).ravel()})
    visits = visits[visits["day"] < subjects["end"].repeat(12)].reset_index(drop=True)
    levels = rng.normal(5, 0.6, n)[visits["id"] - 1]
    return Export(visits.assign(y=(levels + rng.normal(0, 0.3, len(visits))).round(2)), subjects)


def put(table, column, rows, value):
    return table.assign(
        **{column: table[column].astype(object).mask(table.index.isin(rows), value)}
    )


def with_status(export, name, event, censored):
    status = export.subjects["dead"].map({1: event, 0: censored})
    return export.but(subjects=export.subjects.assign(**{name: status}), event=name)


def with_other_test(export, column="PARAMCD", names=("ALB", "SODIUM")):
    readings = pd.to_numeric(export.visits["y"], errors="coerce").fillna(5)
    other = export.visits.assign(y=readings * 3 + 125, **{column: names[1]})
    visits = pd.concat([export.visits.assign(**{column: names[0]}), other], ignore_index=True)
    return export.but(visits=visits, answers={"where": (f"{column}={names[0]}",)})


def with_other_endpoint(export, column="endpoint"):
    other = export.subjects.assign(end=export.subjects["end"] - 30, **{column: "PFS"})
    subjects = pd.concat([export.subjects.assign(**{column: "OS"}), other], ignore_index=True)
    return export.but(subjects=subjects, answers={"subjects_where": (f"{column}=OS",)})


def with_derived_rows(export):
    last = export.visits.groupby("id").tail(1).assign(DTYPE="LOV")
    visits = pd.concat([export.visits, last], ignore_index=True)
    return export.but(visits=visits, answers={"where": ("DTYPE=",)})


def with_repeats(export):
    visits = pd.concat([export.visits] * 2, ignore_index=True)
    return export.but(visits=visits, answers={"drop_repeats": True})


def with_coded_rows(export, code=999):
    """Extra visits, at which nothing was measured."""
    extra = export.visits.drop_duplicates("id").head(8).assign(day=7, y=code)
    visits = pd.concat([export.visits, extra], ignore_index=True)
    return export.but(visits=visits, answers={"missing": (f"y={code}",)})


def with_ids(export, of_visits, of_subjects=str):
    visits, subjects = export.visits, export.subjects
    return export.but(
        visits=visits.assign(id=visits["id"].map(of_visits)),
        subjects=subjects.assign(id=subjects["id"].map(of_subjects)),
    )


def with_dates(export, layout="%Y-%m-%d"):
    visits, subjects = export.visits, export.subjects
    enrolled = visits["id"].map(subjects.groupby("id")["enrolled"].first())

    def written(start, days):
        dates = start + pd.to_timedelta(days, "D")
        return dates.dt.strftime(layout) if layout else dates

    return export.but(
        visits=visits.assign(day=written(enrolled, visits["day"])),
        subjects=subjects.assign(
            end=written(subjects["enrolled"], subjects["end"]),
            born=written(subjects["enrolled"], -365 * subjects["age"]),
            enrolled=written(subjects["enrolled"], 0 * subjects["end"]),
        ),
        date_unit="days",
    )


def with_death_column(export):
    """The time of death and the last contact, in place of the end of follow-up."""
    subjects, died = export.subjects, export.subjects["dead"] == 1
    ends = {"death": subjects["end"].where(died), "seen": subjects["end"].mask(died)}
    return export.but(
        subjects=subjects.assign(**ends).drop(columns="end"),
        followup="death",
        answers={"followup": "death,seen"},
    )


def as_spells(export):
    """One table of start and stop rows."""
    rows = export.joined().visits
    stop = rows.groupby("id")["day"].shift(-1)
    rows = rows.assign(stop=stop.fillna(rows["end"]), dead=rows["dead"] * stop.isna())
    return Export(rows.drop(columns="end"), None, export.roles | {"followup": "stop"})


def as_adam(export):
    visits = export.visits.rename(columns={"id": "USUBJID", "day": "ADY", "y": "AVAL"})
    subjects = export.subjects.assign(CNSR=1 - export.subjects["dead"]).drop(columns="dead")
    subjects = subjects.rename(columns={"id": "USUBJID", "end": "AVAL", "endpoint": "PARAMCD"})
    roles = {"id": "USUBJID", "time": "ADY", "marker": "AVAL", "followup": "AVAL", "event": "CNSR"}
    return Export(visits, subjects, roles)


def as_redcap(export):
    """A row for each form of each event, and a column called Complete? for each form."""
    dated = with_dates(export)
    forms = {
        "baseline_arm_1": dated.subjects[["id", "sex", "enrolled"]],
        "visit_arm_1": dated.visits.assign(
            redcap_repeat_instance=dated.visits.groupby("id").cumcount() + 1
        ),
        "end_arm_1": dated.subjects[["id", "end", "dead"]],
    }
    rows = pd.concat(
        form.astype(str).assign(redcap_event_name=name) for name, form in forms.items()
    )
    names = {"id": "study_no", "day": "lab_date", "y": "albumin", "end": "last_contact_date"}
    rows = (
        rows.rename(columns=names).assign(a=2, b=0).rename(columns=dict.fromkeys("ab", "Complete?"))
    )
    roles = {role: names.get(name, name) for role, name in ROLES.items()}
    return Export(rows, None, roles | {"start": "enrolled", "date_unit": "days"})
