"""A heart failure clinic's workbook, with a sheet of notes, one of patients and one of tests."""

import io

import numpy as np
import pandas as pd

import tbwiv_core as tbwiv
from tests.support.clinics import clinic

ROLES = {
    "id": "Hospital no",
    "time": "Collected",
    "marker": "Value",
    "start": "Referral date",
    "where": ("Analyte=Potassium",),
    "event_date": "Admission date",
    "competing_date": "Date of death",
    "last_contact": "Last seen",
}


def ward_tables(n=300, seed=1):
    """Potassium's scatter goes with admission. The third table has each patient's true outcome."""
    rng, rows = np.random.default_rng(seed), clinic(n, effect=0.7)
    people = rows.groupby("id")[["exit", "died"]].first()
    start = pd.Timestamp("2012-01-01") + pd.to_timedelta(rng.integers(0, 900, n), "D")
    start = pd.Series(start, people.index)
    death = rng.exponential(25, n)
    days = np.ceil(people["exit"].clip(upper=death) * 365.25)
    dies_first = people["exit"] > death
    admitted = (people["died"] == 1) & ~dies_first
    rows = rows[rows["year"] < death[rows["id"]]]
    dies_later = admitted & (rng.random(n) < 0.5)
    end = start + pd.to_timedelta(days, "D")
    last = end + pd.to_timedelta(admitted * rng.integers(1, 700, n), "D")
    patients = pd.DataFrame(
        {
            "Hospital no": [f"H{id:05}" for id in people.index],
            "Date of birth": start - pd.to_timedelta(rng.integers(18_000, 30_000, n), "D"),
            "Referral date": start,
            "Date of death": last.where(dies_first | dies_later),
            "Admission date": end.where(admitted),
            "Last seen": last,
            "Age": rng.integers(50, 85, n),
            "Gender": rng.choice(["Female", "Male"], n),
        }
    )
    collected = start[rows["id"]].to_numpy() + pd.to_timedelta((rows["year"] * 365.25) // 1, "D")
    both = pd.DataFrame({"Hospital no": [f"H{id:05}" for id in rows["id"]], "Collected": collected})
    sodium = rng.normal(138, 2, n + 1)[rows["id"]] + rng.normal(0, 1.5, len(rows))
    potassium = 4.4 + 0.03 * (rows["y"] - rows["y"].mean())
    tests = pd.concat(
        both.assign(Analyte=name, Value=np.round(values, 2), Units="mmol/L")
        for name, values in (("Potassium", potassium), ("Sodium", sodium))
    )
    truth = pd.DataFrame({"days": days, "cause": admitted + 2 * dies_first})
    return tests.sort_index(kind="stable").reset_index(drop=True), patients, truth


def ward_cohort(tests, patients, **changes):
    return tbwiv.load_cohort(tests, tbwiv.Columns(**ROLES | changes), subjects=patients)


def as_arguments(tests, patients):
    """Write the tables to the current folder, and return the data options of a command."""
    tests.to_csv("tests.csv", index=False)
    patients.to_csv("patients.csv", index=False)
    roles = ROLES | {"where": "Analyte=Potassium", "subjects": "patients.csv"}
    return ["tests.csv", *(f"--{name.replace('_', '-')}={value}" for name, value in roles.items())]


def workbook(tests, patients):
    notes = pd.DataFrame({"Field": ["Analyte", "Value"], "Meaning": ["The test", "Its result"]})
    with pd.ExcelWriter(book := io.BytesIO()) as sheets:
        for name, table in (("Notes", notes), ("Cohort", patients), ("Bloods", tests)):
            table.to_excel(sheets, sheet_name=name, index=False)
    return book.getvalue()
