"""Numbers as tables, messages and figures show them."""


def number(value: float | None, digits: int = 4) -> str:
    """Rounded, and with an exponent only if it is very large or small."""
    if value is None:
        return ""
    rounded = float(f"{value:.{digits}g}") + 0.0
    return f"{rounded:.0f}" if 10**digits <= abs(rounded) < 1e7 else f"{rounded:.{digits}g}"
