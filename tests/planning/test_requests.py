"""What a plan accepts and refuses, from Python and the command line, and its saved simulation."""

from dataclasses import replace

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import Cancelled
from tbwiv_core.planning.confirmation import Outcome, Replicate
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.confirmation import ConfirmationTask
from tests.support.cli import run, run_json
from tests.support.clinics import clinic, cohort_of

ROWS = clinic(160, spread=0.5)
READINGS = ["--id", "id", "--time", "year", "--marker", "y"]
OUTCOME = ["--followup", "exit", "--event", "died"]
DESIGN = ["--kind", "scatter", "--ratio", "1.4"]


@pytest.fixture(scope="module")
def pilot():
    return cohort_of(ROWS)


@pytest.fixture(scope="module")
def plan(pilot):
    return tbwiv.plan(pilot, kind="scatter", ratio=1.4)


@pytest.fixture
def file(tmp_path):
    ROWS.assign(nobody=0).to_csv(tmp_path / "pilot.csv", index=False)
    return tmp_path / "pilot.csv"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"kind": "slope"}, "no kind of variability 'slope'"),
        ({"ratio": 1}, "no association"),
        ({"ratio": -2}, "ratio per SD must be"),
        ({"ratio": float("nan")}, "ratio per SD must be"),
        ({"n": 0}, "number of subjects"),
        ({"gap": 0}, "must be positive"),
        ({"years": float("inf")}, "must be positive"),
        ({"gap": 3}, "each subject 3 visits"),
        ({"gap": 0.001}, "7,000 visits"),
        ({"gap": 3, "years": 30}, "cover only 7.2 years"),
        ({"event_share": 30}, "share with an event"),
        ({"n": 500_000, "simulate": 1}, "too large to simulate"),
    ],
)
def test_a_design_that_makes_no_sense_is_refused_with_the_cause(pilot, settings, cause):
    with pytest.raises(tbwiv.InputError, match=cause):
        tbwiv.plan(pilot, **{"kind": "scatter", "ratio": 1.4} | settings)


@pytest.mark.parametrize(
    ("rows", "kind", "cause"),
    [
        (clinic(15), "scatter", "needs 20 subjects"),
        (clinic(100, spread=0), "scatter", "no clear difference"),
        (ROWS[ROWS["year"] < 2.5].round({"year": 0}), "curvature", "4 or more visits"),
        (ROWS.assign(year=ROWS["year"] // 1.5), "curvature", "7 or more distinct"),
    ],
)
def test_a_pilot_that_cannot_speak_for_it_is_refused(rows, kind, cause):
    readings = rows.rename(columns={"year": "time", "y": "marker"})
    with pytest.raises(tbwiv.InputError, match=cause):
        tbwiv.plan(readings, kind=kind, ratio=1.4, event_share=0.3)


def test_follow_up_past_the_pilots_end_is_not_extrapolated(pilot):
    longer = tbwiv.plan(pilot, kind="scatter", ratio=1.4, years=20)
    assert longer.needed == tbwiv.plan(pilot, kind="scatter", ratio=1.4, years=7.2).needed
    assert [caution.code for caution in longer.cautions] == [Caution.BEYOND_THE_PILOT]
    assert "not for one of 20 years" in longer.protocol


def test_the_protocol_has_every_setting_and_warns_of_closer_visits(pilot):
    plan = tbwiv.plan(pilot, kind="scatter", ratio=0.7, n=1234, gap=0.25, years=5, event_share=0.12)
    for words in ("ratio of 0.7", "every 0.25 years", "for 5 years", "12%", "1,234", "160 pilot"):
        assert words in plan.protocol
    assert "closer than the pilot's" in plan.notices[0]


def test_the_command_gives_what_python_gives(file, plan):
    found = run_json("plan", file, *READINGS, *OUTCOME, *DESIGN)
    for name in ("power", "verdict_power", "needed", "verdict_needed"):
        assert found[name] == pytest.approx(getattr(plan, name))
    assert found["simulated"] is None
    assert not Store().datasets()


@pytest.mark.parametrize("outcome", [[], ["--followup", "exit", "--event", "nobody"]])
def test_a_pilot_needs_no_events_but_then_the_share_must_be_given(file, plan, outcome):
    refused = run("plan", file, *READINGS, *outcome, *DESIGN)
    assert (refused.exit_code, "Use --event-share" in refused.stderr) == (2, True)
    design = [*DESIGN, "--years", 7, "--event-share", plan.proposal.event_share]
    found = run_json("plan", file, *READINGS, *outcome, *design)
    assert found["needed"] == plan.needed


def test_a_simulation_that_is_stopped_goes_on_and_saves_no_reading(plan, monkeypatch):
    started = []

    def analyse(replicate, cores, tick):
        started.append(replicate.number)
        if started == [0, 1, 2]:
            raise Cancelled
        return Outcome(True, replicate.number < 3, replicate.number < 1)

    monkeypatch.setattr(Replicate, "run", analyse)
    task = ConfirmationTask.of(Store().path, plan, 4).request()
    with pytest.raises(Cancelled):
        task.finish()
    (reopened,) = Store().tasks(ConfirmationTask)
    reopened.finish()
    assert started == [0, 1, 2, 2, 3]
    assert (reopened.result().power, reopened.result().verdict_power) == (0.75, 0.25)
    assert {file.suffix for file in task.folder.rglob("*.*")} == {".json"}
    larger = replace(plan, proposal=replace(plan.proposal, n=500))
    assert ConfirmationTask.of(Store().path, larger, 4).id != task.id


@pytest.mark.slow
def test_a_local_cluster_gives_what_one_process_gives(file, pilot):
    options = ["--n", 250, "--simulate", 4, "--workers", 1]
    found = run_json("plan", file, *READINGS, *OUTCOME, *DESIGN, *options)["simulated"]
    alone = tbwiv.plan(pilot, kind="scatter", ratio=1.4, n=250, simulate=4).simulated
    assert (found["power"], found["verdict_power"]) == (alone.power, alone.verdict_power)
    assert found["power"] > 0
