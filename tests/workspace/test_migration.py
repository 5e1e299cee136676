"""A workspace that the app made in format 4, as it is opened and migrated.

``app.zip`` has two uploads. The first, with surnames, was read with the wrong last contact and then
mended. The second has no surnames, and shares one question. That has a verdict with a placebo test,
two instant fits and an interrupted one.
"""

import json
import os
import shutil
import subprocess
import sys

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.workspace.formats import FORMAT_VERSION
from tbwiv_core.workspace.importing import import_analysis
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.sources import digest_of_sources
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask
from tests.support.saved import SAVED, exported, imported
from tests.support.studies import FORMAT_1, ROOT, contents

EXPECTED = json.loads((SAVED / "format-4/app.json").read_text(encoding="utf-8"))

# Migrates one copy of a workspace after another, and dies one step later in each.
DIE_WHILE_MIGRATING = """
import os, shutil, sys
from pathlib import Path
from tbwiv_core.workspace.migration import migrate
original = Path(sys.argv[1])
migrate(Path(shutil.copytree(original, original.with_name("to import what it needs"))))
for last_step in range(1000):
    copy = Path(shutil.copytree(original, original.with_name(f"killed-{last_step}")))
    if not (child := os.fork()):
        steps = iter(range(last_step, -1, -1))
        changes = ("tempfile.mkstemp", "os.rename", "os.mkdir", "os.remove")
        sys.addaudithook(lambda name, _: name in changes and not next(steps) and os._exit(9))
        migrate(copy)
        os._exit(0)
    if not os.waitpid(child, 0)[1]:
        break
"""


@pytest.fixture
def saved(tmp_path):
    shutil.unpack_archive(SAVED / "format-4/app.zip", tmp_path / "saved")
    return tmp_path / "saved"


def migrated(folder):
    store = Store(folder)
    with store.changing("nothing"):
        return store


def figures(store):
    cohorts = {dataset.id: dataset.cohort() for dataset in store.datasets()}
    workspace = tbwiv.Workspace(store.path)
    verdicts = {task.id: task.result(task.dataset.cohort()) for task in store.tasks(VerdictTask)}
    return {
        "counts": {id: [len(each.subjects), len(each.visits)] for id, each in cohorts.items()},
        "looic": {id: workspace.load(id).loo.looic for id in workspace.fit_ids()},
        "scatter": {id: verdict.scatter.ratio for id, verdict in verdicts.items()},
        "findings": {id: verdict.finding for id, verdict in verdicts.items()},
        "screens": {
            task.id: task.result()["q"].dropna().tolist() for task in store.tasks(ScreenTask)
        },
    }


def outline(store):
    """Each study's name, and the tables and the questions of each of its versions."""
    return {
        (study.id, study.name): [
            (version.id, digest_of_sources(study.sources(version)), list(version.questions))
            for version in study.versions
        ]
        for study in store.studies()
    }


def results(store):
    files = contents(store.path / "datasets").items()
    return {path: content for path, content in files if "result" in path.parts}


def test_it_opens_unchanged_and_each_reading_is_a_version(saved):
    before, store = contents(saved), Store(saved)
    ward, corrected = store.studies()
    contacts = [[roles.last_contact for roles in each.questions.values()] for each in ward.versions]
    assert contacts == [["Last letter"] * 2, ["Last seen"] * 2]
    assert len(corrected.versions) == 1
    assert figures(store) == EXPECTED

    known = QuestionResults(store, *corrected.datasets.values())
    assert (known.verdict.placebo["scatter"].runs, len(known.fits)) == (20, 2)
    assert (len(known.unfinished), known.damage, store.damage()) == (1, [], [])
    (screen,) = store.tasks(ScreenTask, ward)  # that release screened death by the wrong contact
    assert [screen.belongs_to(version) for version in ward.versions] == [True, False]
    assert contents(saved) == before


def test_migrating_keeps_ids_and_numbers_and_leaves_the_tables_only_with_their_studies(saved):
    before, store = outline(Store(saved)), migrated(saved)
    assert (store.version(), figures(store), outline(store)) == (
        FORMAT_VERSION,
        EXPECTED,
        before,
    )
    assert not list(saved.glob("datasets/*/source-*"))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="It kills forks of one process.")
@pytest.mark.parametrize("number", [1, 4])
def test_a_migration_that_is_killed_at_any_step_loses_nothing(saved, number):
    if number == 1:
        saved = shutil.copytree(FORMAT_1 / "workspace", saved.with_name("first"))
    before = outline(Store(saved)), results(Store(saved))
    subprocess.run([sys.executable, "-c", DIE_WHILE_MIGRATING, saved], cwd=ROOT, check=True)
    copies = list(saved.parent.glob("killed-*"))
    assert len(copies) > 8
    for copy in copies:
        for opened in (Store, migrated):
            store = opened(copy)
            assert ((outline(store), results(store)), store.damage()) == (before, []), copy.name
        assert not list(copy.glob("datasets/*/source-*"))


def test_its_whole_study_travels_with_its_versions_and_its_screen(saved, tmp_path):
    home, away = Store(saved), Store(tmp_path / "away")
    content = exported(home, home.datasets()[0], is_whole_study=True)
    study = import_analysis(away, content, "ward.zip").study
    assert outline(away) == {(study.id, "ward"): outline(home)[study.id, "ward"]}
    assert figures(away) == EXPECTED


def test_format_5_opens_with_its_versions_notices_and_results():
    store = Store()
    study = imported(store, "format-5/ward.zip").study
    expected = json.loads((SAVED / "format-5/expected.json").read_text(encoding="utf-8"))
    assert figures(store) == expected["figures"]
    assert [list(version.questions) for version in study.versions] == expected["versions"]
    notices = study.datasets[study.question_ids[0]].notices
    assert [[notice.severity, notice.code.name] for notice in notices] == expected["notices"]
