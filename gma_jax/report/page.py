"""A fit as one HTML file that needs nothing else."""

import datetime
from pathlib import PureWindowsPath
from typing import Any

import jinja2

from gma_jax.calibration import EMPIRICAL, Fit, RockMass, advised_folds, design_values, equivalents_over, own_material
from gma_jax.digits import number
from gma_jax.errors import InputError
from gma_jax.files import PathLike, replacing
from gma_jax.micromechanics import ContactLaw
from gma_jax.report import design_tables, material_tables, tables, wording
from gma_jax.report.figures import suitable_images
from gma_jax.structural import Material

_LISTED_TESTS = 200
# The reader of tables warns of this convention. A report states it with the tests, since it is no fault of the fit.
_CONVENTION = "a Brazilian strength t stands for"


def write_report(
    fit: Fit,
    path: PathLike,
    *,
    confinement_range: tuple[float, float] | None = None,
    law: ContactLaw | str | None = None,
    material: Material | None = None,
    figure: PathLike | None = None,
    rock_mass: RockMass | None = None,
    project: str | None = None,
    author: str | None = None,
    date: datetime.date | str | None = None,
    command: str | None = None,
) -> None:
    """Write a fit's report as one HTML file that needs nothing else.

    Args:
        fit: The result of ``calibrate`` or ``load_fit``.
        path: The file to write. An interrupted write leaves no partial file under this name.
        confinement_range: The confining pressures (low, high) for the design values. By default the fit's own range.
        law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
        material: The structural material to show. By default ``fit.material()``, if the fit has a prior and a modulus.
        figure: A PNG or SVG file of this fit's ``plot_fit``, which then need not be drawn again.
        rock_mass: The result of ``rock_mass`` for this fit. It gets a section of its own.
        project: The project's name, for the head of the report.
        author: The person or firm that is named at the head of the report.
        date: The report's date. Text is shown as it is. By default today's date.
        command: The command that writes this report from a stored fit. The last appendix shows it.
    """
    law = fit.contact_law(law)
    if not isinstance(rock_mass, RockMass | None):
        raise InputError(f"rock_mass is a {type(rock_mass).__name__}. Give what gma.rock_mass(fit, gsi=...) returns.")
    fit = fit.model_copy(update={"equivalents": (best := equivalents_over(fit, confinement_range, law))})
    design = design_values(fit, best.confinement_range, law=law)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gma_jax.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["plain"] = wording.plain
    material = material or own_material(fit, law)
    warnings = [*fit.warnings, *(rock_mass.warnings if rock_mass else ())]
    values: dict[str, Any] = {"fit": fit, "material": material, "tables": tables, "material_tables": material_tables}
    values |= {
        "images": list(suitable_images(fit, material, law, figure)),
        "number": number,
        "listed": _LISTED_TESTS,
        "folds": advised_folds(fit),
        "command": command,
        "design": design,
        "design_tables": design_tables,
        "has_hint": wording.has_hint,
        # A reader has no use for the author's folders.
        "files": [PureWindowsPath(source).name for source in fit.sources],
        "mass": rock_mass,
        "empirical": EMPIRICAL,
        "heading": {"Project": project, "Author": author, "Date": datetime.date.today() if date is None else date},
        "warnings": [warning for warning in dict.fromkeys(warnings) if _CONVENTION not in warning],
    }
    page = templates.get_template("page.html").render(values)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
