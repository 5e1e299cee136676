"""The abbreviations, spelt out."""

import re

_MEANINGS = {
    "AUC": "area under the ROC curve",
    "ESS": "effective sample size",
    "FACE": "fast covariance estimation",
    "FPCA": "functional principal component analysis",
    "LOOIC": "leave-one-out information criterion",
    "NUTS": "the No-U-Turn sampler",
    "P-spline": "penalised spline",
    "PVE": "proportion of variance explained",
    "R-spline": "regression spline",
    "SD": "standard deviation",
    "SMRE": "semiparametric multiplicative random effects",
    "WIV": "within-individual variability",
}


def spelt_out(text: str) -> str:
    """Return the abbreviations that a text uses, as ``SD: standard deviation; WIV: ...``."""
    used = [short for short in _MEANINGS if re.search(rf"(?<![\w-]){short}s?\b", text)]
    if not used:
        return ""
    return "; ".join(f"{short}: {_MEANINGS[short]}" for short in used) + "."
