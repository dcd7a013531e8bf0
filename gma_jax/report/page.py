"""A fit as one HTML file that needs nothing else."""

from typing import Any

import jinja2

from gma_jax.calibration import Fit, advised_folds, equivalent_parameters, own_material
from gma_jax.files import PathLike, replacing
from gma_jax.micromechanics import ContactLaw
from gma_jax.report import material_tables, tables
from gma_jax.report.figures import suitable_images
from gma_jax.structural import Material

_LISTED_TESTS = 200


def write_report(
    fit: Fit,
    path: PathLike,
    *,
    confinement_range: tuple[float, float] | None = None,
    law: ContactLaw | str | None = None,
    material: Material | None = None,
    figure: PathLike | None = None,
) -> None:
    """Write a fit's report as one HTML file that needs nothing else.

    Args:
        fit: The material.
        path: The file. It takes this name only once it is whole.
        confinement_range: That of ``equivalent_parameters``. By default the fit's own.
        law: A user's own law, which another process must give again.
        material: The structural material to show. By default ``fit.material()``, if the fit has a prior and a modulus.
        figure: A PNG or SVG file of this fit's ``plot_fit``, which then need not be drawn again.
    """
    law = fit.contact_law(law)
    # An earlier release's fit has the contact model's dilation angle.
    if confinement_range is not None or fit.equivalents is None or fit.equivalents.dilation_tested is None:
        confinement_range = confinement_range or (fit.equivalents.confinement_range if fit.equivalents else None)
        fit = fit.model_copy(update={"equivalents": equivalent_parameters(fit, confinement_range, law=law)})
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gma_jax.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    material = material or own_material(fit, law)
    values: dict[str, Any] = {"fit": fit, "material": material, "tables": tables, "material_tables": material_tables}
    values |= {
        "images": list(suitable_images(fit, material, law, figure)),
        "listed": _LISTED_TESTS,
        "folds": advised_folds(fit),
    }
    page = templates.get_template("page.html").render(values)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
