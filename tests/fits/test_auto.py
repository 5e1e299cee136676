"""The automatic engine: which way it goes, how it ends, and how it goes on after a stop."""

from dataclasses import replace

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.common.errors import Cancelled, FitFailure, OutOfTime
from tbwiv_core.engines.builtin.sampler import NutsSampler
from tbwiv_core.engines.checks import LIMITS
from tbwiv_core.engines.laplace.posterior_mass import log_mass
from tbwiv_core.engines.laplace.proposal import ImportanceProposal
from tbwiv_core.engines.sampling import AUTOMATIC, CAUTIOUS_ACCEPT, INSTANT
from tbwiv_core.fits.agreement import gaps_in_sds
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.identification import Unidentified
from tbwiv_core.fits.rounds import RoundDiagnosis
from tbwiv_core.report.contents import Report
from tbwiv_core.report.methods import methods
from tbwiv_core.wording import findings
from tbwiv_core.workspace.checkpoints import load_checkpoint
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tests.support.clinics import clinic, cohort_of
from tests.support.studies import hardly_bending

LINEAR, FPCA = tbwiv.ModelSpec(approach="linear"), tbwiv.ModelSpec(approach="fpca")


@pytest.fixture
def never_instant(monkeypatch):
    """No instant fit passes its checks."""
    monkeypatch.setitem(LIMITS, "mean_error", LIMITS["mean_error"]._replace(value=1e-6))
    monkeypatch.setattr("tbwiv_core.engines.checks._EVERY_LIMIT", LIMITS)


@pytest.fixture
def runs(monkeypatch):
    """The settings of each round of NUTS so far."""
    noted, run_chains = [], NutsSampler.run

    def run_and_note(self, run):
        noted.append(run)
        return run_chains(self, run)

    monkeypatch.setattr(NutsSampler, "run", run_and_note)
    return noted


def assert_agreement(fit, reference):
    gaps = gaps_in_sds(fit, reference).loc["alpha_wiv_per_sd"]
    assert gaps["means_apart"] < 0.25
    assert gaps["limits_apart"] < 0.5
    assert fit.loo.looic == pytest.approx(reference.loo.looic, abs=4)


def test_where_the_instant_answer_is_right_it_is_the_answer(pbc_cohort):
    automatic, instant = (tbwiv.fit(pbc_cohort, LINEAR, each) for each in (AUTOMATIC, INSTANT))
    assert (automatic.engine, Entry.of(automatic).ending) == ("laplace", "ranked")
    assert automatic.parameters.equals(instant.parameters)


@pytest.mark.slow
def test_where_it_is_not_a_short_run_of_nuts_agrees_with_a_long_one(
    pbc_cohort, pbc_fit, never_instant
):
    fit = tbwiv.fit(pbc_cohort, sampling=AUTOMATIC)
    assert (fit.engine, Entry.of(fit).ending) == ("builtin", "ranked")
    assert fit.convergence.iterations < pbc_fit.convergence.iterations
    assert_agreement(fit, pbc_fit)
    assert "in rounds" in " ".join(methods(Report("PBC", [fit])))


@pytest.mark.slow
def test_chains_that_mix_slowly_take_long_paths_to_the_same_answer(
    pbc_cohort, pbc_fit, never_instant, monkeypatch
):
    monkeypatch.setattr("tbwiv_core.fits.rounds._FIRST_ITERATIONS", 60)  # too few to converge
    monkeypatch.setattr("tbwiv_core.fits.rounds._SLOW_MIXING", 0)
    fit = tbwiv.fit(pbc_cohort, sampling=AUTOMATIC)
    steps, usual_steps = (each.inference_data.sample_stats["n_steps"] for each in (fit, pbc_fit))
    assert Entry.of(fit).ending == "ranked"
    assert steps.median() == steps.max() > 2 * usual_steps.median()
    assert_agreement(fit, pbc_fit)


def test_a_second_peak_goes_to_nuts_with_no_importance_sample(small_cohort, monkeypatch):
    monkeypatch.setattr(ImportanceProposal, "second_peak", 1.0)
    monkeypatch.setattr(
        "tbwiv_core.engines.laplace.approximation.importance_sample",
        lambda *_: pytest.fail("No number of draws would mend a second peak."),
    )
    fit = tbwiv.fit(small_cohort, LINEAR, AUTOMATIC)
    assert (fit.engine, Entry.of(fit).ending) == ("builtin", "ranked")


@pytest.mark.parametrize(("share", "is_kept"), [(0.008, True), (0.05, False)])
def test_divergences_shrink_the_steps_and_many_discard_the_draws(
    small_cohort, never_instant, runs, monkeypatch, share, is_kept
):
    run_chains = NutsSampler.run

    def diverge_at_first(self, run):
        sample = run_chains(self, run)
        if len(runs) == 1:
            divergences = sample.statistics["divergences"]
            divergences[:] = 0
            divergences[:, : round(share * run.draws)] = 1
        return sample

    monkeypatch.setattr(NutsSampler, "run", diverge_at_first)
    monkeypatch.setattr(RoundDiagnosis, "is_final", property(lambda _: len(runs) == 2))
    fit = tbwiv.fit(small_cohort, LINEAR, AUTOMATIC)
    first, second = (AUTOMATIC.chains * run.draws * run.thin for run in runs)
    assert runs[0].target_accept < runs[1].target_accept == CAUTIOUS_ACCEPT
    assert fit.convergence.iterations == (first + second if is_kept else second)


def test_nothing_is_final_or_kept_until_a_plausible_mirror_has_been_tried(
    small_cohort, never_instant, runs, monkeypatch
):
    monkeypatch.setattr(NutsSampler, "plausible_mirror", lambda self: self.positions()[0])
    fit = tbwiv.fit(small_cohort, LINEAR, AUTOMATIC)
    later_iterations = sum(run.draws * run.thin for run in runs[1:])
    assert 0 < fit.convergence.iterations <= AUTOMATIC.chains * later_iterations


def test_too_few_visit_times_are_not_identified_and_that_is_saved():
    cohort, workspace = hardly_bending(80, times=[0, 1, 2, 4, 6]), tbwiv.Workspace()
    fit = workspace.load(workspace.fit(cohort, FPCA, AUTOMATIC).id)
    twin = workspace.fit(cohort, LINEAR, AUTOMATIC)
    assert (fit.unidentified, twin.unidentified) == (Unidentified.FEW_TIMES, None)
    assert tbwiv.compare([fit, twin])["ranked"].tolist() == [True, False]
    headline, detail = findings.finding(fit)
    assert "cannot tell" in headline
    assert "5 distinct times" in detail


def test_a_failure_is_never_called_not_identified(monkeypatch):
    def fail(*arguments, **options):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("tbwiv_core.engines.laplace.approximation.approximate", fail)
    monkeypatch.setattr("tbwiv_core.engines.builtin.sampler.pilot", fail)
    dataset = Store().add(hardly_bending(80, times=[0, 1, 2, 4, 6]), "sparse")
    task = FitTask.request(dataset, FPCA, AUTOMATIC)
    with pytest.raises(FitFailure):
        task.finish()
    entry = task.unfinished_entry()
    assert (task.status().state, entry.ending) == (State.FAILED, "unfinished")
    assert "could not be solved" in entry.stop


def test_a_spent_budget_interrupts_it_and_the_same_request_goes_on(small_cohort):
    dataset = Store().add(small_cohort, "study")
    task = replace(FitTask.request(dataset, LINEAR, AUTOMATIC), budget=1e-9)
    with pytest.raises(OutOfTime):
        task.finish()
    assert task.status().state == State.INTERRUPTED
    assert "time allowed" in task.unfinished_entry().stop
    assert not tbwiv.Workspace().fit(small_cohort, LINEAR, AUTOMATIC).is_doubtful


def test_a_stopped_fit_keeps_its_draws_and_adds_to_them(small_cohort, never_instant, monkeypatch):
    monkeypatch.setattr("tbwiv_core.fits.rounds._FIRST_ITERATIONS", 60)  # too few to converge
    task, stages = FitTask.request(Store().add(small_cohort, "study"), LINEAR, AUTOMATIC), []

    def stop_after_a_round(self):
        monkeypatch.setattr(NutsSampler, "positions", original)
        task.cancel()
        return original(self)

    original = NutsSampler.positions
    monkeypatch.setattr(NutsSampler, "positions", stop_after_a_round)
    with pytest.raises(Cancelled):
        task.finish()
    saved = load_checkpoint(task.folder / "checkpoint")
    assert (saved.pool.iterations, saved.keeps_draws) == (60, True)

    task.restart()
    task.finish(lambda stage, fraction: stages.append(stage))
    fit = task.result()
    assert "Approximating" not in stages
    assert not fit.is_doubtful
    first_draws = fit.inference_data.posterior["sigma2"].to_numpy()[:, :60]
    noise_sds = saved.pool.sample.draws.noise_sd * fit.model.scales.marker_unit
    assert first_draws.ravel() == pytest.approx(noise_sds**2)
    assert not (task.folder / "checkpoint").exists()


def test_a_damaged_checkpoint_only_makes_it_start_again(small_cohort):
    task = FitTask.request(Store().add(small_cohort, "study"), LINEAR, AUTOMATIC)
    (task.folder / "checkpoint").mkdir()
    (task.folder / "checkpoint/checkpoint.json").write_text("{")
    task.finish()
    assert not task.result().is_doubtful


def test_chains_in_one_mode_weigh_alike_and_one_far_from_it_weighs_next_to_nothing(pbc_fit):
    first, second = pbc_fit.draws[:250], pbc_fit.draws[250:]
    astray = replace(second, alpha=second.alpha * [0.5, 1])
    masses = [log_mass(pbc_fit.design, chain) for chain in (first, second, astray)]
    assert masses[0] == pytest.approx(masses[1], abs=3)
    assert masses[2] < masses[0] - 10


@pytest.mark.slow
@pytest.mark.parametrize("design", ["strata", "causes"])
def test_many_strata_or_causes_leave_a_fit_ranked_and_true(design):
    rows = clinic(500, effect=0.0)
    rows = rows.assign(site=rows["id"] % 20, status=rows["died"] * (1 + rows["id"] % 5))
    roles = {
        "strata": {"strata": "site"},
        "causes": {"event": "status", "event_values": ("1",), "competing": ("2", "3", "4", "5")},
    }
    fit = tbwiv.fit(cohort_of(rows, **roles[design]), FPCA, AUTOMATIC)
    assert Entry.of(fit).ending == "ranked"
    association = fit.parameters.loc["alpha_wiv_per_sd"]
    assert abs(association["mean"]) < 3 * association["sd"]
