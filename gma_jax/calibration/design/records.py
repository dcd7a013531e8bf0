"""Design values as a fit stores them. Stresses are positive numbers in the fit's unit."""

from gma_jax.config import Settings


class DesignValue(Settings):
    """One design parameter. A field that the fit cannot give is None. No field includes a safety factor."""

    value: float
    """The best estimate."""
    lower: float | None = None
    upper: float | None = None
    """With ``lower``, the parameter's 95% interval. The ends of two parameters' intervals do not belong together."""
    cautious_mean: float | None = None
    """The value for the envelope that the mean strength exceeds with a probability of 95%."""
    fractile: float | None = None
    """The value for the envelope that 95% of specimens exceed."""


class ResidualValues(Settings):
    """Coulomb's line through the residual strengths of a fit's table."""

    tests: int
    confinement_range: tuple[float, float]
    """The least and the greatest confinement of those tests."""
    cohesion: DesignValue | None = None
    friction_angle_deg: DesignValue | None = None
    """Both are None if the tests have one confinement, or show no friction."""
    through_origin: bool = False
    """Whether the cohesion is held at zero, since the free line would give a negative one."""


class DesignValues(Settings):
    """Mohr-Coulomb's and Hoek-Brown's parameters with their uncertainty. Each is None if no such model fits."""

    confinement_range: tuple[float, float]
    cohesion: DesignValue | None = None
    friction_angle_deg: DesignValue | None = None
    tension_cutoff: DesignValue | None = None
    """The uniaxial tensile strength, or the apex of the Mohr-Coulomb line if that is less."""
    sigma_ci: DesignValue | None = None
    m_i: DesignValue | None = None
    residual: ResidualValues | None = None
    """None unless some test has a residual strength."""
