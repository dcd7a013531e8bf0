"""The kinds of laboratory test, and their usual names."""

import re

import numpy as np

from gma_jax.laboratory.stress_states import StressStates

UNIAXIAL, TENSION, BRAZILIAN = "uniaxial compression", "direct tension", "Brazilian"
COMPRESSION, EXTENSION = "triaxial compression", "triaxial extension"
BIAXIAL, TRUE_TRIAXIAL = "biaxial", "true triaxial"
KINDS = (UNIAXIAL, TENSION, BRAZILIAN, COMPRESSION, EXTENSION, BIAXIAL, TRUE_TRIAXIAL)
# Compression or extension, as the stresses show.
TRIAXIAL = "triaxial"
UNCONFINED = (UNIAXIAL, TENSION, BRAZILIAN)

_TRIAXIAL = r"(conventional |standard )?(triaxial|triax|tri axial|txl?|trx)"
_NAMES = {
    UNIAXIAL: r"uc[st]?|(uniaxial|unconfined)( compress\w+)?",
    TENSION: r"dt[st]?|uts?|(direct|uniaxial) (tension|tensile)",
    BRAZILIAN: r"b(t|ts|tt|d)|i(t|dt|ts)|brazil\w*( (dis[ck]|tensile|tension|splitting))*"
    r"|(indirect|split\w*) tens\w+|split\w*",
    COMPRESSION: rf"c?tc|txc|tcs|(({_TRIAXIAL}|confined) )?compress\w+",
    EXTENSION: rf"[cr]?te|txe|(({_TRIAXIAL}|confined|reduced triaxial) )?extension|confined (direct )?tension",
    BIAXIAL: r"bi ?axial( compress\w+)?",
    TRUE_TRIAXIAL: r"tt[ct]?|(true tri ?axial|polyaxial)( compress\w+)?",
    TRIAXIAL: _TRIAXIAL,
}


def option_of(kind: str) -> str:
    """A kind as one word, for the command line."""
    return kind.lower().replace(" ", "-")


KIND_OPTIONS = ", ".join(map(option_of, (*KINDS, TRIAXIAL)))


def parse_kind(text: str) -> str:
    """The kind that a cell or an option names, or nothing. A bare "tension" may be direct or Brazilian."""
    words = " ".join(re.findall(r"[^\W_]+", text[:80].casefold()))
    words = re.sub(r"( (tests?|strength|stress))+$", "", words)
    return next((kind for kind, names in _NAMES.items() if re.fullmatch(names, words)), "")


def kinds_of_stress(stress: np.ndarray) -> np.ndarray:
    """The kind of test that reaches each of these (n, 3) stresses, tension positive."""
    reaches = _reaching_kinds(StressStates.of_tests(stress))
    # Unless it is stated, a test in one plane is biaxial, and a hydrostatic one is triaxial compression.
    order = (UNIAXIAL, TENSION, BIAXIAL, COMPRESSION, EXTENSION)
    return np.select([reaches[kind] for kind in order], order, TRUE_TRIAXIAL)


def agreeing_kinds(stress: np.ndarray, kinds: list[str]) -> list[str | None]:
    """Each stated kind, made exact by the stresses: None where they contradict it."""
    reaches = _reaching_kinds(StressStates.of(stress, scale=0))

    def exact(row: int, kind: str) -> str | None:
        if kind == TRIAXIAL:
            kind = COMPRESSION if reaches[COMPRESSION][row] else EXTENSION
        plainer = {COMPRESSION: UNIAXIAL, EXTENSION: TENSION}.get(kind, kind)
        return next((name for name in (plainer, kind) if reaches[name][row]), None)

    return [exact(row, kind) for row, kind in enumerate(kinds)]


def _reaching_kinds(states: StressStates) -> dict[str, np.ndarray]:
    """For each kind of test, and for none that is stated, which of the states it can reach."""
    pressed, pulled, is_in_compression, is_in_extension = states
    return dict.fromkeys(("", TRUE_TRIAXIAL), np.ones(len(pressed), bool)) | {
        UNIAXIAL: (pressed <= 1) & (pulled == 0),
        TENSION: (pressed == 0) & (pulled <= 1),
        BRAZILIAN: (pressed == 1) & (pulled == 1),
        COMPRESSION: states.is_axial_compression,
        EXTENSION: is_in_extension & ~is_in_compression & (pulled <= 1),
        BIAXIAL: states.loaded <= 2,
    }
