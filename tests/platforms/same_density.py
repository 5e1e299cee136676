"""Record both engines' densities and gradients on one processor, and compare them on another."""

import pickle
import platform
import sys
from pathlib import Path

import numpy as np

from tests.engines.test_density import Probe
from tests.engines.test_integral import marginal_of
from tests.support.models import WITH_TERMS, every_model, tiny_design

TOLERANCE = 1e-8  # relative: only the rounding may differ


def by_nuts(design, point=None):
    probe = Probe(design)
    point = 0.5 * probe.random_point() if point is None else point
    return point, probe.density(point)


def by_instant(design, point=None):
    """SMRE's point comes from a search, which two processors end in slightly different places."""
    marginal, point = marginal_of(design, point)
    return point, marginal(point)[:2]


ENGINES = {"NUTS": by_nuts, "Instant": by_instant}


def record(path):
    models = [(approach, wiv, {}) for approach, wiv in every_model.args[1]] + [*WITH_TERMS.values()]
    designs = [
        tiny_design(approach, wiv, delayed, **options)
        for approach, wiv, options in models
        for delayed in (False, True)
    ]
    found = {name: [evaluate(each) for each in designs] for name, evaluate in ENGINES.items()}
    path.write_bytes(pickle.dumps((platform.machine(), designs, found)))


def compare(path):
    other, designs, recorded = pickle.loads(path.read_bytes())
    assert other != platform.machine(), "both ran on the same kind of processor"
    for name, evaluate in ENGINES.items():
        gaps = [
            [relative_gap(*pair) for pair in zip(evaluate(design, point)[1], expected, strict=True)]
            for design, (point, expected) in zip(designs, recorded[name], strict=True)
        ]
        density, gradient = np.max(gaps, axis=0)
        print(
            f"{name}, {len(designs)} models, {platform.machine()} against {other}: log densities "
            f"differ by up to {density:.1e} of their size, and gradients by {gradient:.1e}.",
            flush=True,
        )
        assert density < TOLERANCE and gradient < TOLERANCE


def relative_gap(found, expected):
    return np.max(np.abs(found - expected)) / np.max(np.abs(expected))


if __name__ == "__main__":
    {"record": record, "compare": compare}[sys.argv[1]](Path(sys.argv[2]))
