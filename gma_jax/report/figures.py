"""The figures that suit a fit's data, as images for a page."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gma_jax import plots
from gma_jax.calibration import Fit
from gma_jax.files import PathLike, read_bytes
from gma_jax.laboratory import kinds
from gma_jax.micromechanics import ContactLaw
from gma_jax.structural import Material

_MEDIA, _MOST_BYTES = {"svg": "image/svg+xml", "png": "image/png"}, 50_000_000
_LINE = " The Mohr-Coulomb line is dotted outside the range of confinement to which it was fitted."


class Image(NamedTuple):
    """A figure as a data URL."""

    name: str
    caption: str
    url: str


def suitable_images(fit: Fit, material: Material | None, law: ContactLaw, drawn: PathLike | None) -> Iterator[Image]:
    """The figures of the stress states that were tested. ``drawn`` is a file that holds ``plot_fit`` already."""
    names = set(fit.shown_kinds())
    is_confined = bool(names & {kinds.COMPRESSION, kinds.EXTENSION})
    is_plane = kinds.BIAXIAL in names or bool(np.all(np.any(np.equal(fit.stress, 0), axis=1)))
    if fit.curves:
        caption = "The measured stress-strain curves, and the curves of the contact model that gives the strengths."
        yield _image("curves", caption, plots.plot_fitted_curves(fit))
    band = " The band is for the mean strength, not for one specimen." * (fit.meridian is not None)
    if fit.layering is not None:
        yield _overview(fit, law, drawn, f"Strength against the bedding's angle, and against confinement.{band}")
        # The other figures of the tests are for a surface in principal stresses alone.
        names, is_plane = set(), False
    elif fit.is_conventional():
        caption = f"Strength against confinement, and Mohr circles at failure with their envelope.{band}{_LINE}"
        yield _overview(fit, law, drawn, caption)
    elif is_confined:
        yield _image("strengths", f"Strength against confinement.{band}", plots.plot_strengths(fit, law))
        yield _image("mohr", f"Mohr circles at failure, and their envelope.{_LINE}", plots.plot_mohr_circles(fit, law))
    if is_plane:
        caption = "The envelope in plane stress. The material is isotropic, so each test appears with its mirror image."
        yield _image("biaxial", caption, plots.plot_biaxial(fit))
    if kinds.TRUE_TRIAXIAL in names:
        caption = "The effect of the intermediate principal stress on the strength, at each confinement."
        yield _image("intermediate", caption, plots.plot_intermediate_stress(fit, law))
    if not names <= set(kinds.UNCONFINED):
        caption = (
            "The failure surface, up to the greatest mean stress tested. The axes are the three principal stresses, in "
            "any order. Away from the tests, the surface is a prediction."
        )
        yield _image("surface", caption, plots.plot_surface(fit, law), "png")
    if material is not None and material.basis.curves:
        caption = "The curves of the structural material, drawn over the measured curves."
        yield _image("material-curves", caption, plots.plot_material_curves(material, fit))
    if material is not None:
        caption = "Simulated laboratory tests of the structural material. These curves are not measurements."
        yield _image("material", caption, plots.plot_material(material))


def _overview(fit: Fit, law: ContactLaw, drawn: PathLike | None, caption: str) -> Image:
    if drawn is not None and (ending := Path(drawn).suffix.lower()[1:]) in _MEDIA:
        return _embedded("strengths", caption, read_bytes(drawn, _MOST_BYTES), ending)
    return _image("strengths", caption, plots.plot_fit(fit, law))


def _image(name: str, caption: str, figure: Any, ending: str = "svg") -> Image:
    return _embedded(name, caption, plots.rendered(figure, ending, dpi=160), ending)


def _embedded(name: str, caption: str, content: bytes, ending: str) -> Image:
    return Image(name, caption, f"data:{_MEDIA[ending]};base64,{base64.b64encode(content).decode()}")
