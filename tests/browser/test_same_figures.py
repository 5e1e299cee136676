"""What the Verdict and Compare pages say is what every format of the report says."""

import html
import os
import re
import shutil
import subprocess
from pathlib import Path

import docx
import pandas as pd
import pytest
from playwright.sync_api import expect

from tbwiv_core.wording.findings import ratio_text
from tests.support.cli import run_json
from tests.support.clinics import clinic

CARD = re.compile(r"(Robust|Fragile|None|Undetermined) (Curvature|Scatter) \(")
PUBLISHED = re.compile(
    r"multiplies the hazard by (\S+) \(95% interval(?:, [a-z ]+,)? (\S+ to [\d.]+)"
)
LATEX = {"α": r"$\alpha$", "β": r"$\beta$", "γ": r"$\gamma$", "σ": r"$\sigma$", "−": "$-$"}
LATEX |= {"≈": r"$\approx$", "₀": "$_0$", "₁": "$_1$", "₂": "$_2$", "²": "$^2$"}
LABELS = {"status": "graft loss", "2": "death with a working graft"}


def with_a_competing_event():
    rows = clinic(400, effect=0.6, visits=10)
    status = rows["died"].mask((rows["died"] == 1) & (rows["id"] % 5 < 2), 2)
    return rows[["id", "year", "y", "exit"]].assign(status=status)


def cards_on(app):
    """Each one's kind, grade, and published ratio, which is empty if it has none."""
    texts = CARD.split(" ".join(app.main.inner_text().replace("\u2060", "").split()))[1:]
    cards = []
    for grade, kind, words in zip(texts[::3], texts[1::3], texts[2::3], strict=True):
        found = PUBLISHED.search(words)
        cards.append((kind, grade.lower(), f"{found[1]} ({found[2]})" if found else ""))
    return cards


def word_rows(file):
    tables = docx.Document(file).tables
    return [[cell.text for cell in row.cells] for table in tables for row in table.rows]


def html_rows(file):
    rows = re.findall(r"<tr.*?</tr>", file.read_text("utf-8"), re.S)
    cells = (re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row, re.S) for row in rows)
    return [[html.unescape(re.sub("<.*?>", "", cell)) for cell in row] for row in cells]


def latex_rows(file):
    text = file.read_text("utf-8")
    for letter, command in LATEX.items():
        text = text.replace(command, letter)
    lines = text.replace(r"\_", "_").splitlines()
    return [line.removesuffix(r" \\").split(" & ") for line in lines if line.endswith(r" \\")]


def tidy(rows):
    return [[" ".join(cell.replace("\N{MINUS SIGN}", "-").split()) for cell in row] for row in rows]


def check_printed(rows, cards, steps, compared):
    grades = [row for row in rows if row[0] in ("Curvature", "Scatter") and len(row) == 5]
    assert [(kind, grade) for kind, grade, *_ in grades] == [card[:2] for card in cards]
    assert all(card[2] in (row[3], "") for card, row in zip(cards, grades, strict=True))
    assert all([label.capitalize(), "", "", "", ""] in rows for label in LABELS.values())
    first = next(number for number, row in enumerate(rows) if row[-1] == "Passes this step") + 1
    assert [tuple(row[:2]) for row in rows[first : first + len(steps)]] == steps
    assert [row for row in compared if row not in rows] == []
    assert not any("status = 2" in cell for row in rows for cell in row)


def check_workbook(file, cards, steps, compared):
    sheets = pd.read_excel(file, sheet_name=None, header=1)
    sheets = {name.partition(" ")[2]: sheet for name, sheet in sheets.items()}
    figures = ["ratio", "lower", "upper"]
    grades = sheets["Grades of the verdict"]
    assert list(grades["event"].unique()) == list(LABELS.values())
    for (kind, grade, ratio), (_, row) in zip(cards, grades.iterrows(), strict=True):
        assert (row["kind"], row["verdict"]) == (kind.lower(), grade)
        assert ratio in (ratio_text(*row[figures]), "")
    assert list(sheets["Verdict"])[:4] == ["name", *figures]
    rows = sheets["Verdict"].set_index("label")[figures]
    assert {name: ratio_text(*row) for name, row in rows.iterrows()} == dict(steps)
    printed = " ".join(cell for row in compared for cell in row)
    for looic in sheets["Survival LOOIC"]["looic"]:
        assert f"{looic:.1f}" in printed
    risks = sheets["Details, unrounded"].query("table == 'Absolute risks'")["estimate"]
    assert risks.between(0, 1).all() and not risks.equals(risks.round(4))


def check_compiles(file, folder):
    shutil.copy(file, folder / "tables.tex")
    packages = file.read_text("utf-8").splitlines()[0].removeprefix("% Needs ")
    body = r"\begin{document}\input{tables}\end{document}"
    (folder / "paper.tex").write_text(rf"\documentclass{{article}}{packages}{body}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Float too large" not in done.stdout


def test_the_pages_and_all_four_formats_agree(app, server, tmp_path):
    with_a_competing_event().to_csv(path := tmp_path / "grafts.csv", index=False)
    data = [path, "--id=id", "--time=year", "--marker=y", "--followup=exit", "--event=status"]
    data += ["--event-value=1", "--competing=2", *(f"--label={k}={v}" for k, v in LABELS.items())]
    run_json("verdict", *data, "--details")
    for wiv in ("none", "current"):
        run_json("fit", *data, "--approach=learned", f"--wiv={wiv}", "--engine=auto")
    server.start()

    app.open("verdict")
    app.shows("Make the report")
    app.screenshot("same-verdict")
    cards = cards_on(app)
    assert len(cards) == 4 and cards[1][1] == "robust" and cards[1][2]
    forest = app.main.locator(".st-key-Verdict")
    expect(forest.locator(".y2tick").first).to_be_visible()  # Plotly draws after the page settles
    names, ratios = (forest.locator(f".{axis}tick").all_text_contents() for axis in ("y", "y2"))
    steps = list(zip(names, ratios, strict=True))
    of_rival = [name.endswith(f"({LABELS['2']})") for name in names]
    assert any(of_rival) and of_rival == sorted(of_rival)  # the simple measures come before them

    app.go("Compare")
    app.shows("(lowest)")
    cells = "table => [...table.rows].map(row => [...row.cells].map(cell => cell.innerText))"
    tables = app.main.locator(".st-key-looic-table table, .st-key-posterior-table table").all()
    compared = tidy(row for table in tables for row in table.evaluate(cells))
    assert any(LABELS["2"] in row[0].lower() for row in compared)

    app.go("Report")
    files = {kind: app.download(f"({kind})") for kind in ("Word", "HTML", "LaTeX", "Excel")}
    if folder := os.environ.get("TBWIV_SCREENSHOTS"):
        shutil.copy(files["Word"], Path(folder, "competing.docx"))
    for kind, rows_of in (("Word", word_rows), ("HTML", html_rows), ("LaTeX", latex_rows)):
        check_printed(tidy(rows_of(files[kind])), cards, steps, compared)
    check_workbook(shutil.copy(files["Excel"], tmp_path / "tables.xlsx"), cards, steps, compared)
    if not (shutil.which("pdflatex") or os.environ.get("CI")):
        pytest.skip("pdflatex is not on the PATH")
    check_compiles(files["LaTeX"], tmp_path)
