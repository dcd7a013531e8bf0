"""What a user can say about a result file."""

from typing import NamedTuple

from gma_jax.tables import TableOptions

NO_PORE_PRESSURE, ALL_FIELDS = "none", "all"
ALL_STEPS, LAST_STEP = "all", "last"


class FieldOptions(NamedTuple):
    """The keywords of ``read_stress_field``."""

    sign: str | None
    fields: tuple[str, ...]
    components: str | None
    plane_stress: bool
    unit: str | None
    step: str | None
    parts: tuple[str, ...]
    pore_pressure: str | None
    table: TableOptions
