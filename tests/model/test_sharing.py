"""Models that are built at the same moment share a basis, and nothing else."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Barrier

import tbwiv_core as tbwiv
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.sharing import shared_model

SPECS = [tbwiv.ModelSpec(approach="fpca", wiv=wiv) for wiv in ("none", "current")]


def test_a_later_model_takes_the_first_ones_basis():
    cohort = tbwiv.simulate(2, n=40).cohort()
    first, second = (shared_model(cohort, spec) for spec in SPECS)
    assert (second.trajectory is first.trajectory, second.spec) == (True, SPECS[1])


def test_two_threads_that_both_find_no_basis_each_get_their_own_model(monkeypatch):
    cohort, both_have_looked, build = tbwiv.simulate(2, n=40).cohort(), Barrier(2), JointModel.of

    def build_together(*arguments):
        both_have_looked.wait(60)
        return build(*arguments)

    monkeypatch.setattr(JointModel, "of", build_together)
    with ThreadPoolExecutor(2) as threads:
        models = threads.map(partial(shared_model, cohort), SPECS)
    assert [model.spec for model in models] == SPECS
