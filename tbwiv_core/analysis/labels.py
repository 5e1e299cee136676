"""What each reported parameter is called."""

from tbwiv_core.analysis.fit import Fit


def parameter_label(fit: Fit, name: str) -> str:
    kind, _, term = name.partition("[")
    marker, term = fit.cohort.columns.marker_label, term.removesuffix("]")
    return {
        "alpha_level": f"Level of {marker}, per unit (α₁)",
        "alpha_wiv": f"Variability ({fit.spec.wiv_label}), per unit (α₂)",
        "alpha_wiv_per_sd": f"Variability ({fit.spec.wiv_label}), per SD",
        "gamma": f"{term}, on the hazard (γ)",
        "beta": f"{term}, on {marker} (β)",
        "sigma2": "Typical residual variance at the origin (σ²)"
        if fit.model.trajectory.has_own_noise
        else "Measurement error variance (σ²)",
        "scale_time": f"{fit.cohort.columns.time_label}, on the log residual SD",
        "scale_beta": f"{term}, on the log residual SD",
        "scale_sd": "SD of the log residual SD between subjects",
    }[kind]
