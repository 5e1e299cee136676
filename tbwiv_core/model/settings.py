"""The settings that a user has chosen for one study, from which the app builds its models."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from tbwiv_core.model.grid import model_grid
from tbwiv_core.model.priors import Priors
from tbwiv_core.model.spec import ModelSpec, parse_knots

# For each way to estimate FPCA's covariance, the approach that uses it.
FPCA_APPROACHES = {"face": "fpca", "adaptive": "adaptive"}


@dataclass(frozen=True, kw_only=True)
class FpcaChoice:
    """How FPCA's covariance is estimated, and the share of variance that its components keep."""

    covariance: str = "face"
    pve: float = ModelSpec.pve

    @property
    def approach(self) -> str:
        """The name of the approach that uses this covariance."""
        return FPCA_APPROACHES[self.covariance]

    def applied_to(self, spec: ModelSpec) -> ModelSpec:
        """Return the model with this PVE, if it is one of FPCA's."""
        return replace(spec, pve=self.pve) if spec.approach in FPCA_APPROACHES.values() else spec


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """The model settings that are saved with a study. Most are as in ``ModelSpec``.

    Attributes:
        window: The window's length, or None for the round figure that suits the study.
        noise: The model of the noise, or empty for each approach's usual one.
        knots: The R-spline's knots, as they were typed.
        spline_pve: The PVE of the P-splines' basis. FPCA has its own.
    """

    fpca: FpcaChoice = field(default_factory=FpcaChoice)
    window: float | None = None
    lag: float | None = None
    wiv_start: float | None = None
    noise: str = ""
    level: bool = True
    baseline: str = ModelSpec.baseline
    knots: str = "midpoint"
    mean_basis: int = ModelSpec.mean_basis
    subject_basis: int = ModelSpec.subject_basis
    spline_pve: float = ModelSpec.pve
    panels: int = ModelSpec.panels
    priors: Priors = field(default_factory=Priors)

    def models(
        self, approaches: Sequence[str], wivs: Sequence[str], terms: Sequence[str], window: float
    ) -> list[ModelSpec]:
        """Return each approach with each definition, under these settings."""
        specs = model_grid(
            approaches,
            wivs,
            terms,
            self.noise,
            window=window,
            lag=self.lag,
            wiv_start=self.wiv_start,
            level=self.level,
            baseline=self.baseline,
            knots=parse_knots(self.knots.strip()),
            mean_basis=self.mean_basis,
            subject_basis=self.subject_basis,
            pve=self.spline_pve,
            panels=self.panels,
            priors=self.priors,
        )
        return [self.fpca.applied_to(spec) for spec in specs]
