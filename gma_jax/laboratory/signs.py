"""Whether a table counts tension or compression as positive."""

import re

import numpy as np

from gma_jax.errors import InputError, Remedy
from gma_jax.tables import Grid, Layout, prose, quoted, settings

SIGNS = TENSION_POSITIVE, COMPRESSION_POSITIVE = ("tension-positive", "compression-positive")
SIGN_REMEDIES = (
    Remedy("If tension is positive", sign=TENSION_POSITIVE),
    Remedy("If compression is positive", sign=COMPRESSION_POSITIVE),
)
_SIGN_PHRASE = re.compile(r"(tensi|compressi)\w+(?: stress(?:es)?)?(?: is| are)?[-_ =]*(positive|negative|\+)")


def check_sign(sign: str | None) -> None:
    if sign is not None and sign not in SIGNS:
        raise InputError(f"Unknown sign {sign!r}. Use {SIGNS[0]!r} or {SIGNS[1]!r}.")


def stated_sign(grid: Grid, layout: Layout, given: str | None) -> str | None:
    """The sign that is given, or else the one that the file's remarks state, if any."""
    remarks = [*grid.comments, *layout.titles]
    stated = [(line, text, _parse_sign(text)) for line, text in settings(remarks, "signs?(?:[ _]convention)?")]
    stated += [
        (row.line, text, _parse_sign(text)) for row in remarks if _SIGN_PHRASE.fullmatch(text := prose(row).lower())
    ]
    if given is not None:
        for line, text, sign in stated:
            if sign not in (None, given):
                grid.assume(f"line {line} says {quoted(text)}, but the file is read as {given}, as asked.")
        return given
    for line, text, sign in stated:
        if sign is None:
            raise grid.error(line, f"the sign {quoted(text)} is not understood.", *SIGN_REMEDIES)
        if sign != stated[0][2]:
            parts = ((stated[0][2], f"{stated[0][0]}..{line}"), (sign, f"{line}.."))
            raise grid.error(
                line,
                f"the sign contradicts line {stated[0][0]}, so each part must be read on its own.",
                *(Remedy(f"For lines {lines}", sign=own, where=f"line={lines}") for own, lines in parts),
            )
    return stated[0][2] if stated else None


def apparent_sign(stresses: np.ndarray) -> str:
    """The convention of numbers whose largest is a compression."""
    values = np.nan_to_num(stresses)
    return TENSION_POSITIVE if -values.min() > values.max() else COMPRESSION_POSITIVE


def _parse_sign(text: str) -> str | None:
    text = text.lower()
    signs = {
        TENSION_POSITIVE if (mode == "tensi") == (polarity != "negative") else COMPRESSION_POSITIVE
        for mode, polarity in _SIGN_PHRASE.findall(text)
    }
    return signs.pop() if len(signs) == 1 and not re.search(r"\bnot\b", text) else None
