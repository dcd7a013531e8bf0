"""A fit as one HTML file that needs nothing else."""

import jinja2

from gma_jax.calibration.equivalents import equivalent_parameters
from gma_jax.calibration.fit import Fit
from gma_jax.files import PathLike, replacing
from gma_jax.micromechanics.contact import ContactLaw
from gma_jax.report import tables
from gma_jax.report.figures import suitable_images

_LISTED_TESTS = 200


def write_report(
    fit: Fit,
    path: PathLike,
    *,
    confinement_range: tuple[float, float] | None = None,
    law: ContactLaw | str | None = None,
) -> None:
    """Write a fit's report as one HTML file that needs nothing else.

    Args:
        fit: The material.
        path: The file. It takes this name only once it is whole.
        confinement_range: That of ``equivalent_parameters``. By default the fit's own.
        law: A user's own law, which another process must give again.
    """
    law = fit.contact_law(law)
    if confinement_range is not None or fit.equivalents is None:
        fit = fit.model_copy(update={"equivalents": equivalent_parameters(fit, confinement_range, law=law)})
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gma_jax.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    values = {"fit": fit, "tables": tables, "images": list(suitable_images(fit, law)), "listed": _LISTED_TESTS}
    page = templates.get_template("page.html").render(values)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
