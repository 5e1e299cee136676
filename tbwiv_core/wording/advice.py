"""What the Fit page says about the choice of models."""

PAPERS_MODELS = (
    "The paper has 13 models: three trajectories, each without and with three kinds of curvature, "
    "and one with scatter."
)
USUAL_APPROACH = "fpca"
EXTENSIONS = (
    "The learned P-spline and adaptive FPCA are our own, and take the learned noise. The verdict "
    "uses the first, which is seldom fooled."
)
