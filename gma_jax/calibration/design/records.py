"""Design values as a fit stores them. Stresses are positive numbers in the fit's unit."""

from gma_jax.config import Settings


class DesignValue(Settings):
    """One parameter. What the fit cannot give is None, and nothing holds a safety factor."""

    value: float
    """The best estimate."""
    lower: float | None = None
    upper: float | None = None
    """Its own 95% interval. The ends of two parameters' intervals do not belong together."""
    cautious_mean: float | None = None
    """Of the envelope that the mean strength exceeds with a probability of 95%."""
    fractile: float | None = None
    """Of the envelope that 95% of specimens exceed."""


class ResidualValues(Settings):
    """Coulomb's line through the residual strengths of a fit's table."""

    tests: int
    confinement_range: tuple[float, float]
    """That of those tests."""
    cohesion: DesignValue | None = None
    friction_angle_deg: DesignValue | None = None
    """Both are None if the tests have one confinement, or show no friction."""
    through_origin: bool = False
    """Whether the cohesion is held at zero, since the free line would give a negative one."""


class DesignValues(Settings):
    """Simple models with their uncertainty. A parameter is None if the material does not fail as it needs."""

    confinement_range: tuple[float, float]
    cohesion: DesignValue | None = None
    friction_angle_deg: DesignValue | None = None
    tension_cutoff: DesignValue | None = None
    """The uniaxial tensile strength, or the apex of the Mohr-Coulomb line if that is less."""
    sigma_ci: DesignValue | None = None
    m_i: DesignValue | None = None
    residual: ResidualValues | None = None
    """None unless some test has a residual strength."""
