"""The two kinds of variability."""

from enum import StrEnum


class Kind(StrEnum):
    CURVATURE = "curvature"  # how much the trajectory bends
    SCATTER = "scatter"  # how much the readings jump around it
