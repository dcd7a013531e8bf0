"""Concrete as a structure loads it, against empirical formulas: closed cracks, struts, panels, cycles and jackets."""

from typing import Any

import numpy as np

import gma_jax as gma
from gma_jax import plots
from parts.harness import Experiment
from parts.material import concrete_formulas as formulas
from parts.material import paths as paths

AXIAL, SHEAR = (0, 0), (0, 1)
REFERENCE: dict[str, Any] = {"color": "k", "linestyle": "", "marker": "o", "markerfacecolor": "white", "markersize": 5}


class Members:
    """One concrete's checks. Each draws its curves, with the formula's value as a circle, and gives its errors."""

    def __init__(self, config: dict[str, Any], fc: float) -> None:
        self.config, self.material, self.figure = config, gma.concrete(fc=fc), plots.new_figure(16, 8)
        self.figure.suptitle(f"Concrete of {fc:g} MPa. Circles are the formulas' values.")

    def axes(self, title: str, strain: str = "Strain [%]", stress: str = "Stress [MPa]") -> Any:
        axes = plots.add_axes(self.figure, (2, 4, len(self.figure.axes) + 1), strain, stress)
        axes.set_title(title)
        return axes

    def run(self, axes: Any, stages: list[gma.Stage], entry: tuple[int, int], in_element: bool = True) -> gma.Curve:
        curve = self.material.run_programme(stages, self.config["element_length"] if in_element else None)
        if not curve.reached.all():
            raise SystemExit(f"The driver stopped early on {stages}.")
        axes.plot(100 * curve.strain[:, *entry], curve.stress[:, *entry], linewidth=1.2)
        return curve

    def closed_cracks(self) -> list[float]:
        """The strength over fc."""
        axes, strains = (
            self.axes("A crack closes"),
            np.divide(self.config["crack_widths"], self.config["element_length"]),
        )
        curves = [self.run(axes, paths.closing(self.material, strain), AXIAL) for strain in strains]
        return [-float(curve.stress[:, 0, 0].min()) / self.material.fc for curve in curves]

    def struts(self) -> list[float]:
        axes, errors = self.axes("Struts beside cracks"), []
        for strain in self.config["cross_strains"]:
            curve = self.run(axes, paths.strut(self.material, strain), AXIAL)
            expected = -self.material.fc * formulas.vecchio_collins(strain)
            axes.plot(100 * curve.strain[-1, 0, 0], expected, **REFERENCE)
            errors.append(float(curve.stress[:, 0, 0].min()) / expected - 1)
        return errors

    def panels(self, title: str, steels: list[tuple[float, float]]) -> np.ndarray:
        """(panels, 2) The error of the greatest shear, and whether both steels yield in the theory."""
        axes, rows = self.axes(title, "Tensorial shear strain [%]", "Shear stress [MPa]"), []
        for steel in steels:
            curve, expected = (
                self.run(axes, paths.panel(steel), SHEAR),
                formulas.compression_field_strength(self.material.fc, steel),
            )
            axes.plot(1, expected, **REFERENCE)
            # The theory is for cracked concrete, and a light panel bears more as it first cracks.
            cracked = float(curve.stress[curve.strain[:, 0, 1] > 0.0015, 0, 1].max())
            rows.append([cracked / expected - 1, expected > 0.999 * formulas.YIELD_STRESS * np.sqrt(np.prod(steel))])
        return np.array(rows)

    def permanent_strains(self) -> list[float]:
        """Errors over the strain at the peak."""
        axes, peak, errors = self.axes("Unloading a specimen"), paths.peak_strain(self.material), []
        for turn in self.config["unloaded_from"]:
            curve = self.run(axes, paths.unloading(turn * peak), AXIAL, in_element=False)
            axes.plot(-100 * peak * formulas.karsan_jirsa(turn), 0, **REFERENCE)
            errors.append(-float(curve.strain[-1, 0, 0]) / peak - formulas.karsan_jirsa(turn))
        return errors

    def jackets(self) -> np.ndarray:
        """(plies, 2) The errors of strength and of strain when the jacket breaks, which a cross marks."""
        axes, errors = self.axes("Cylinders in carbon fibre"), []
        for plies in self.config["plies"]:
            expected = np.array(formulas.lam_teng(self.material.fc, plies))
            found = paths.at_rupture(self.run(axes, paths.jacket(plies, 1.4 * expected[1]), AXIAL, in_element=False))
            axes.plot(-100 * expected[1], -expected[0], **REFERENCE)
            axes.plot(-100 * found[1], -found[0], "kx")
            errors.append(found / expected - 1)
        return np.array(errors)

    def willam(self) -> float:
        """The greatest principal stress over ft."""
        axes = self.axes("Willam's test: 11, 22, 12, greatest", "Strain 11 [%]")
        curve = self.run(axes, paths.willam(self.material), AXIAL)
        greatest = np.linalg.eigvalsh(curve.stress)[:, 2]
        axes.plot(100 * curve.strain[:, 0, 0], np.c_[curve.stress[:, 1, 1], curve.stress[:, 0, 1]], linewidth=1.2)
        axes.plot(100 * curve.strain[:, 0, 0], greatest, "k:")
        return float(greatest.max() / self.material.ft)

    def cycles(self) -> None:
        ends = paths.peak_strain(self.material) * np.array([0.3, -1, 0.5, -2, 1, -3])
        self.run(self.axes("Reversed cycles"), [gma.Stage(strain={"11": end}, steps=80) for end in ends], AXIAL)


def check_members(experiment: Experiment) -> dict[str, Any]:
    """The least and the greatest of each error, over all concretes."""
    config, found = experiment.config["members"], []
    for fc in config["strengths"]:
        members = Members(config, fc)
        closed, struts = members.closed_cracks(), members.struts()
        equal = members.panels("Panels with equal steel", [(ratio, ratio) for ratio in config["equal_steel"]])
        unequal = members.panels("Panels with unequal steel", config["unequal_steel"])
        permanent, jackets, is_normal = (
            members.permanent_strains(),
            members.jackets(),
            fc <= config["greatest_normal_strength"],
        )
        found.append(
            {
                "strength_over_fc_after_closing": closed,
                "struts": struts,
                "equal_steel_that_yields": equal[equal[:, 1] == 1, 0],
                "equal_steel_that_crushes_first": equal[equal[:, 1] == 0, 0],
                "unequal_steel": unequal[:, 0],
                "permanent_strain_of_normal_strengths": permanent * is_normal,
                "permanent_strain_of_higher_strengths": permanent * (not is_normal),
                "jacket_strength": jackets[:, 0],
                "jacket_strain": jackets[:, 1],
                "willam_tension_over_ft": [members.willam()],
            }
        )
        members.cycles()
        experiment.save(members.figure, f"members_{fc:g}")
    pooled = {name: np.concatenate([one[name] for one in found]) for name in found[0]}
    return {name: {"cases": len(rows), "range": [rows.min(), rows.max()]} for name, rows in pooled.items() if len(rows)}
