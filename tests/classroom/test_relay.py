"""The relay, a round at a time, with the common workspace's work done by the test."""

from dataclasses import replace

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.classroom import limits
from tbwiv_core.classroom.relay import Relay
from tbwiv_core.classroom.room import Classroom
from tbwiv_core.data.reading.table import Table
from tbwiv_core.engines.sampling import AUTOMATIC, INSTANT
from tbwiv_core.simulation.replicates.grid import SimulationGrid
from tbwiv_core.workspace.deleting import delete_folder
from tbwiv_core.workspace.saving_questions import PosedQuestion, save_example, save_question
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.simulation import SimulationTask
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask
from tests.support.cli import run

LINEAR = tbwiv.ModelSpec(approach="linear", wiv="none")
STUDY = tbwiv.simulate(2, n=80)


@pytest.fixture
def room(tmp_path):
    return Classroom(tmp_path / "class")


def students(room, count):
    return [room.workspace_of(room.new_ticket()) for _ in range(count)]


def posed(roles=STUDY.columns):
    tables = Table.from_frame(STUDY.visits, "v.csv"), Table.from_frame(STUDY.subjects, "s.csv")
    return PosedQuestion(tables, roles, tbwiv.load_cohort(tables[0], roles, subjects=tables[1]))


def example_in(store):
    return save_example(store, "Example", posed(), STUDY.saved_truth)


def do_the_work(room, relay):
    """Return the tasks that had to be run."""
    done = []
    relay.run_round()
    while queue := room.common.queue():
        done.append(queue[0])
        queue[0].finish()
        relay.run_round()
    return done


def test_every_kind_of_task_is_done_once_for_all_and_outlasts_anothers_deletion(room):
    def ask_for_everything(store):
        question = example_in(store)
        plan = SimulationGrid(
            cases=[2], wivs=["current"], models=["smre"], replicates=1, n=40, sampling=INSTANT
        )
        return [
            FitTask.request(question.dataset, LINEAR, INSTANT),
            VerdictTask.request(question.dataset),
            ValidationTask.request(question.dataset, LINEAR, INSTANT, 2, 1),
            ScreenTask.request(question.study, question.version, [question.roles]),
            SimulationTask.request(store.path, plan),
        ]

    relay, (ann, ben, late) = Relay(room), students(room, 3)
    anns, bens = ask_for_everything(ann), ask_for_everything(ben)
    anns[0].rename("Ann's secret")
    assert len(do_the_work(room, relay)) == 5
    delete_folder(ann, anns[0].dataset.folder)
    lates = ask_for_everything(late)
    assert not do_the_work(room, relay)
    for task in (*bens, *lates):
        assert (task.status().state, task.is_damaged()) == ("done", False)
    assert len(lates[-1].records()) == 1
    assert lates[0].result().parameters.equals(bens[0].result().parameters)
    assert not any(b"secret" in file.read_bytes() for file in room.common.path.rglob("*.json"))


def test_a_student_at_the_limit_is_refused_and_the_others_go_first(room):
    relay, (greedy, other) = Relay(room), students(room, 2)
    dataset = example_in(greedy).dataset
    tasks = [FitTask.request(dataset, LINEAR, replace(INSTANT, seed=seed)) for seed in range(20)]
    relay.run_round()
    assert [task.status().state for task in tasks].count("failed") == 20 - limits.MOST_WAITING
    assert "can have 16 tasks waiting" in tasks[-1].status().message

    own = FitTask.request(example_in(other).dataset, LINEAR, replace(INSTANT, seed=99))
    for task in room.common.queue():
        task.finish()
    relay.run_round()
    assert own.id in [task.id for task in room.common.queue()]


def test_work_goes_on_while_anyone_wants_it_and_stops_when_its_time_is_up(room, monkeypatch):
    relay = Relay(room)
    anns, bens = (
        FitTask.request(example_in(each).dataset, LINEAR, AUTOMATIC) for each in students(room, 2)
    )
    for task, left in ((anns, 1), (bens, 0)):
        relay.run_round()
        task.cancel()
        relay.run_round()
        assert len(room.common.queue()) == left
    anns.restart()
    relay.run_round()
    monkeypatch.setattr(limits, "MOST_SECONDS", 0)
    relay.run_round()
    assert "is stopped after" in anns.status().message
    assert not room.common.queue()


def test_what_nobody_has_any_more_leaves_the_common_workspace(room):
    relay, (ann,) = Relay(room), students(room, 1)
    FitTask.request(dataset := example_in(ann).dataset, LINEAR, INSTANT)
    do_the_work(room, relay)
    relay.sweep()
    assert room.common.datasets()
    delete_folder(ann, dataset.folder)
    relay.sweep()
    assert not room.common.datasets()


def test_a_students_studies_simulations_and_disk_are_limited(room, monkeypatch):
    (ann,) = students(room, 1)
    with pytest.raises(tbwiv.InputError, match="2,500 subjects"):
        ann.add(tbwiv.simulate(2, n=2600).cohort(), "Large")
    many = SimulationTask.request(
        ann.path, SimulationGrid(cases=[2], wivs=["current"], models=["smre"], replicates=41)
    )
    Relay(room).run_round()
    assert "can have 40 fits" in many.status().message
    monkeypatch.setattr(limits, "MOST_MEGABYTES", 0)
    with pytest.raises(tbwiv.InputError, match="MB of disk"):
        example_in(ann)


def test_only_this_classs_own_tickets_open_a_workspace(room, tmp_path):
    ticket = room.new_ticket()
    assert room.workspace_of(ticket) is room.workspace_of(ticket)
    for other in (None, "", "common", ticket[:-1], "é.é", Classroom(tmp_path / "b").new_ticket()):
        with pytest.raises(tbwiv.InputError, match="cookie"):
            room.workspace_of(other)


def test_an_address_goes_only_with_a_class_and_must_be_one_networks():
    assert "go with --class" in run("app", "--address", "127.0.0.1").stderr
    assert "one of this computer's" in run("app", "--class", "--address", "0.0.0.0").stderr


def test_a_subgroup_of_a_simulated_study_keeps_its_truth(room):
    (ann,) = students(room, 1)
    whole = example_in(ann)
    subgroup, _ = save_question(ann, whole, posed(replace(STUDY.columns, subjects_where="w=1")))
    assert subgroup.dataset.saved_truth().parameters == STUDY.truth
    windowed, _ = save_question(ann, whole, posed(replace(STUDY.columns, exposure_until=2)))
    assert windowed.dataset.saved_truth() is None
