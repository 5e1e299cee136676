"""What fits are called, so that no two in a list have the same name."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from tbwiv_core.common.text import counted, listed
from tbwiv_core.engines.sampling import ENGINES, Sampling
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.spec import ModelSpec

DOUBTFUL = " [doubtful]"
NOT_IDENTIFIED = " [not identified]"
_MOST_NAMED = 3

LabelOf = Callable[[ModelSpec], str]


def distinct_labels(fits: Sequence[Fit], *, marked: bool = True) -> dict[str, str]:
    """Return each fit's name for people, by id. With ``marked``, an unranked fit's says so."""
    labels = _labels(fits, _full_label)
    for fit in fits:
        if marked and fit.is_doubtful:
            labels[fit.id] += NOT_IDENTIFIED if fit.unidentified else DOUBTFUL
    return labels


def labels_for_scripts(fits: Sequence[Fit]) -> dict[str, str]:
    """Return each fit's name for programs to match, by id.

    It has a setting only where that tells two fits of the same name apart.
    """
    return _labels(fits, lambda spec: spec.label)


def request_labels(requests: Sequence[tuple[ModelSpec, Sampling]]) -> list[str]:
    """Return names like ``labels_for_scripts``, for a cohort's models that need not be fitted."""
    labels = [spec.label for spec, _ in requests]
    suffixes = _differing_settings(labels, [_settings(*request) for request in requests])
    return [label + suffix for label, suffix in zip(labels, suffixes, strict=True)]


def distinguishing_suffixes(fits: Sequence[Fit]) -> dict[str, str]:
    """Return the words that tell each fit from others of the same model, by id. Most have none."""
    return _suffixes(fits, _full_label)


def name_briefly(some: Sequence[Fit], among: Sequence[Fit]) -> str:
    """Name ``some`` of the fits ``among`` in few words: by what they share, or by their number."""
    labels = distinct_labels(among, marked=False)
    if len(some) <= _MOST_NAMED:
        return "; ".join(labels[fit.id] for fit in some)
    approaches = dict.fromkeys(fit.spec.approach_label for fit in some)
    if sum(fit.spec.approach_label in approaches for fit in among) == len(some):
        return f"The {listed(approaches)} models"
    definitions = dict.fromkeys(fit.spec.wiv_label for fit in some)
    if sum(fit.spec.wiv_label in definitions for fit in among) == len(some):
        return f"The models with {listed(definitions)}"
    return f"In {len(some)} of the {counted(len(among), 'model')}"


def _full_label(spec: ModelSpec) -> str:
    return spec.full_label


def _labels(fits: Sequence[Fit], label_of: LabelOf) -> dict[str, str]:
    """Return each fit's name by id: the user's name for it, if any, and its model's."""
    suffixes = _suffixes(fits, label_of)
    labels = {}
    for fit in fits:
        model = label_of(fit.spec) + suffixes[fit.id]
        labels[fit.id] = f"{fit.name} ({model})" if fit.name else model
    return labels


def _suffixes(fits: Sequence[Fit], label_of: LabelOf) -> dict[str, str]:
    """Return what follows each fit's label, by id: any earlier revision, and what sets it apart."""
    marks = [" (earlier revision)" if fit.outdated else "" for fit in fits]
    labels = [label_of(fit.spec) + mark for fit, mark in zip(fits, marks, strict=True)]
    settings = [{"data": fit.cohort.id[:6]} | _settings(fit.spec, fit.sampling) for fit in fits]
    suffixes = _differing_settings(labels, settings)
    return {fit.id: mark + suffix for fit, mark, suffix in zip(fits, marks, suffixes, strict=True)}


def _differing_settings(labels: list[str], settings: list[dict[str, Any]]) -> list[str]:
    """Return, for each model, the settings in which it differs from others with its label.

    They are in brackets, as in `` (seed 9)``. A model with a label of its own gets an empty text.
    """
    models = list(zip(labels, settings, strict=True))
    suffixes = []
    for label, values in models:
        namesakes = [other for other_label, other in models if other_label == label]
        words = [
            value if name == "engine" else f"{name} {value}"
            for name, value in values.items()
            if any(other[name] != value for other in namesakes)
        ]
        suffixes.append(f" ({', '.join(words)})" if words else "")
    return suffixes


def _settings(spec: ModelSpec, sampling: Sampling) -> dict[str, Any]:
    """Return every setting of a fit in one flat dictionary, with the engine by its label."""
    options = asdict(spec)
    priors = options.pop("priors")
    return priors | options | asdict(sampling) | {"engine": ENGINES[sampling.engine]}
