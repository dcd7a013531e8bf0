"""Options that take a length, with or without a unit."""

import click


class Length(click.ParamType):
    """A bare number is in ``unit``. One with a unit of its own, such as 640ft, is converted to it."""

    name = "length"

    def __init__(self, unit: str) -> None:
        self.unit = unit

    def convert(self, value: str | float, param: click.Parameter | None, ctx: click.Context | None) -> float:
        from gma_jax.laboratory import parse_size

        try:
            return float(value)
        except ValueError:
            flag = str(param and param.name).replace("_", "-")
            return parse_size(flag, value, self.unit) / parse_size(flag, 1, self.unit)
