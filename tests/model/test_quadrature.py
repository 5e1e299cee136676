import numpy as np
import pytest

from benchmarks.quadrature import shifts_with_twice_the_nodes
from tbwiv_core.model.hazard.quadrature import cumulative_rule, panel_edges, quadrature

EDGES = panel_edges(np.random.default_rng(0).uniform(0, 4, 100), 24)
# From the origin; within one panel; within the first; on edges; across one edge; to the very end;
# from just after the origin.
ENTRY = np.array([0, 3.01, 0, EDGES[3], EDGES[5] - 0.01, 0.01, 9.99, 1e-7])
EXIT = np.array([7.3, 3.02, 0.01, EDGES[9], EDGES[5] + 0.01, 10, 10, 2])


def integrate(function, singular=False):
    rule = quadrature(EDGES, ENTRY, EXIT, singular=singular)
    return rule.exposure @ function(rule.shared_times) + (
        rule.own_weights * function(rule.own_times)
    ).sum(axis=1)


@pytest.mark.parametrize("shape", [0.05, 0.2, 0.3, 0.4, 0.5, 0.8, 1, 3, 5])
def test_weibull_hazards_integrate_to_their_closed_form(shape):
    result = integrate(lambda t: shape * t ** (shape - 1), singular=True)
    assert result == pytest.approx(EXIT**shape - ENTRY**shape, rel=1e-3)
    times = np.array([0, 1e-5, 0.2, 7])
    nodes, weights = cumulative_rule(EDGES, times, singular=True)
    assert weights @ (shape * nodes ** (shape - 1)) == pytest.approx(times**shape, rel=1e-3)


@pytest.mark.parametrize("rate", [-2, 2])
def test_steep_hazards_integrate_to_their_closed_form(rate):
    expected = np.exp(rate * EXIT) - np.exp(rate * ENTRY)
    assert integrate(lambda t: rate * np.exp(rate * t)) == pytest.approx(expected, rel=1e-4)


def test_twice_the_nodes_move_no_parameter_by_a_tenth_of_its_sd(pbc_fit):
    assert shifts_with_twice_the_nodes(pbc_fit).abs().max() < 0.1


@pytest.mark.parametrize("singular", [False, True])
def test_a_hazard_that_jumps_is_integrated_piece_by_piece(singular):
    rng = np.random.default_rng(0)
    jumps = np.sort(np.c_[rng.uniform(0, 10, (len(EXIT), 6)), ENTRY, EXIT, 0 * EXIT + EDGES[3]])
    changes = np.arange(len(EXIT)).repeat(jumps.shape[1]), jumps.ravel()
    rule = quadrature(EDGES, ENTRY, EXIT, changes, singular=singular)
    times = np.hstack([np.tile(rule.shared_times, (len(EXIT), 1)), rule.own_times])
    steps = (jumps[:, None] < times[:, :, None]).sum(axis=2)
    found = np.sum(np.hstack([rule.exposure, rule.own_weights]) * steps * 2 * times, axis=1)
    exact = np.sum(EXIT[:, None] ** 2 - jumps.clip(ENTRY[:, None], EXIT[:, None]) ** 2, axis=1)
    assert found == pytest.approx(exact, rel=1e-3 if singular else 1e-9)
