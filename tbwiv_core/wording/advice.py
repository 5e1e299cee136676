"""What the Fit page says about the choice of models."""

from tbwiv_core.model.settings import FpcaChoice

PAPERS_MODELS = (
    "The paper has 13 models: three trajectories, each without and with three kinds of curvature, "
    "and one with scatter."
)
EXTENSIONS = (
    "The learned P-spline and adaptive FPCA are our own, and take the learned noise. The verdict "
    "uses the first, which is seldom fooled."
)


def chosen_fpca(choice: FpcaChoice) -> str:
    """Say in a sentence which FPCA the models will use."""
    covariance = "FACE's" if choice.covariance == "face" else "the adaptive"
    return f"FPCA has {covariance} covariance and a PVE of {100 * choice.pve:g}%, as on its page."
