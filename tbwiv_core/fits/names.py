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
    """Return each fit's name for people, by id. If ``marked``, it says which are not ranked."""
    labels = _labels(fits, _full_label)
    for fit in fits:
        if marked and fit.is_doubtful:
            labels[fit.id] += NOT_IDENTIFIED if fit.unidentified else DOUBTFUL
    return labels


def labels_for_scripts(fits: Sequence[Fit]) -> dict[str, str]:
    """Return the names that programs match. They have a setting only to tell namesakes apart."""
    return _labels(fits, lambda spec: spec.label)


def request_labels(requests: Sequence[tuple[ModelSpec, Sampling]]) -> list[str]:
    """Return such names for models of one data set that need not have been fitted."""
    labels = [spec.label for spec, _ in requests]
    variants = _set_apart(labels, [_settings(*request) for request in requests])
    return [label + variant for label, variant in zip(labels, variants, strict=True)]


def variants_of(fits: Sequence[Fit]) -> dict[str, str]:
    """Return the words that tell each fit from others of the same model, by id. Most have none."""
    return _variants(fits, _full_label)


def in_brief(some: Sequence[Fit], among: Sequence[Fit]) -> str:
    """Name some of these fits in few words: by what they share, or else by their number."""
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
    variants, labels = _variants(fits, label_of), {}
    for fit in fits:
        model = label_of(fit.spec) + variants[fit.id]
        labels[fit.id] = f"{fit.name} ({model})" if fit.name else model
    return labels


def _variants(fits: Sequence[Fit], label_of: LabelOf) -> dict[str, str]:
    marks = [" (earlier revision)" if fit.outdated else "" for fit in fits]
    labels = [label_of(fit.spec) + mark for fit, mark in zip(fits, marks, strict=True)]
    settings = [{"data": fit.cohort.id[:6]} | _settings(fit.spec, fit.sampling) for fit in fits]
    variants = _set_apart(labels, settings)
    return {
        fit.id: mark + variant for fit, mark, variant in zip(fits, marks, variants, strict=True)
    }


def _set_apart(labels: list[str], settings: list[dict[str, Any]]) -> list[str]:
    """Return, for each model that shares its label with others, the settings that differ."""
    models, variants = list(zip(labels, settings, strict=True)), []
    for label, values in models:
        namesakes = [other for its_label, other in models if its_label == label]
        words = [
            value if name == "engine" else f"{name} {value}"
            for name, value in values.items()
            if any(other[name] != value for other in namesakes)
        ]
        variants.append(f" ({', '.join(words)})" if words else "")
    return variants


def _settings(spec: ModelSpec, sampling: Sampling) -> dict[str, Any]:
    options = asdict(spec)
    return options.pop("priors") | options | asdict(sampling) | {"engine": ENGINES[sampling.engine]}
