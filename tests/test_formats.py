"""A file of every stored format and version still opens, whole.

A numbered folder holds samples of that format version. ``release_0_2`` holds what that release itself wrote.
"""

import json
import shutil

import numpy as np
import pytest

import gma_jax as gma
from gma_jax.calibration.fit.record import FORMAT_VERSION as FIT_VERSION
from gma_jax.data.hdf5 import FORMAT_VERSIONS
from gma_jax.data.prior import FORMAT_VERSION as PRIOR_VERSION
from gma_jax.structural.storage import FORMAT_VERSION as MATERIAL_VERSION

DATA = gma.DatasetConfig(latin_hypercube=4, angles=8, chunk_size=2)
SURFACES = DATA.changed(stresses="principal")
TRAINING = gma.TrainingConfig(width=4, depth=1, basis=4, max_steps=20, report_every=10, batch_size=0, test_share=0)
LEARNING = gma.LearningConfig(initial=2, budget=2, training={"width": 4, "depth": 1, "basis": 4, "max_steps": 10})
SPACE = gma.Space.from_bounds({"size": (1, 2)})


@pytest.fixture
def stored(fixtures, tmp_path):
    return shutil.copytree(fixtures / "formats" / "1", tmp_path / "stored")


@pytest.fixture
def released(fixtures, tmp_path):
    return shutil.copytree(fixtures / "formats" / "release_0_2", tmp_path / "released")


@pytest.fixture(autouse=True)
def _another_version_of_the_package(monkeypatch):
    """No file may be refused for the version of the package that wrote it."""
    monkeypatch.setattr("gma_jax.data.hdf5.version", lambda _name: "99.0")


def holds(opened, written):
    """Whether every value that was written is there. Tables may have gained keys."""
    if isinstance(written, dict):
        return all(key == "format_version" or holds(opened[key], value) for key, value in written.items())
    if isinstance(written, list):
        return len(opened) == len(written) and all(map(holds, opened, written))
    return opened == written


def test_every_format_version_has_fixtures(fixtures):
    assert sorted(int(folder.name) for folder in (fixtures / "formats").glob("[0-9]*")) == list(
        range(1, max(*FORMAT_VERSIONS.values(), FIT_VERSION, PRIOR_VERSION, MATERIAL_VERSION) + 1)
    )


def test_data_set(stored):
    data = gma.load_dataset(stored / "data.h5")
    np.testing.assert_allclose(data.radius, gma.simulate_envelopes(data.xi, data.angles).radius, rtol=2e-3)
    assert not gma.generate_dataset(DATA, stored / "data.h5")


def test_half_generated_data_set(stored):
    reports = []
    gma.generate_dataset(DATA, stored / "half.h5", progress=lambda done, _: reports.append(done))
    assert reports == [2, 4]


@pytest.mark.parametrize("architecture", ["convex", "paper"])
def test_surrogate(stored, architecture):
    surrogate = gma.load_surrogate(stored / f"{architecture}.h5")
    errors = gma.prediction_errors(surrogate, gma.load_dataset(stored / "data.h5"))
    assert errors.mean() == pytest.approx(surrogate.provenance["history"][-1]["train_relmse"], rel=1e-6)


@pytest.mark.parametrize(("folder", "finished"), [("1", "convex.h5"), ("release_0_2", "surface.h5")])
def test_training_state(fixtures, tmp_path, folder, finished):
    stored, reports = shutil.copytree(fixtures / "formats" / folder, tmp_path / "stored"), []
    resumed = gma.train(
        gma.load_dataset(stored / "data.h5"),
        TRAINING,
        checkpoint=stored / "training.h5",
        progress=lambda done, _: reports.append(done),
    )
    assert reports == [10, 20]
    final = gma.load_surrogate(stored / finished).provenance["history"][-1]["train_relmse"]
    assert resumed.provenance["history"][-1]["train_relmse"] == pytest.approx(final, rel=1e-6)


def test_learning_state(stored):
    result = gma.learn(
        lambda xi: pytest.fail("A stored label was bought again"), SPACE, LEARNING, checkpoint=stored / "learning.h5"
    )
    np.testing.assert_allclose(result.dataset.radius, result.dataset.xi * np.ones(2))


def test_fit(stored):
    fit = gma.load_fit(stored / "fit.json")
    radius = gma.failure_stress(fit.scaled_xi, fit.stress).radius
    np.testing.assert_allclose(np.log(radius / np.linalg.norm(fit.stress, axis=1)), fit.residuals, atol=2e-3)
    np.testing.assert_allclose(fit.residuals_on(fit.stress), fit.residuals, atol=2e-3)
    written = json.loads((stored / "fit.json").read_text())
    assert fit.model_dump(mode="json", include=set(written)) == written | {"format_version": FIT_VERSION}


def test_fit_of_a_material(fixtures):
    fit = gma.load_fit(fixtures / "formats" / "2" / "fit.json")
    np.testing.assert_allclose(fit.residuals_on(fit.stress), fit.residuals, atol=2e-3)
    assert fit.tabulated == []
    assert fit.prior == gma.load_prior(fixtures / "formats" / "1" / "prior.json")
    assert fit.characteristic_strength([-1, 0, 0])[0] == pytest.approx(
        -fit.implied["uniaxial"].characteristic, rel=2e-3
    )


@pytest.mark.filterwarnings("error:.*has changed since this fit was made")
@pytest.mark.parametrize("name", ["fit.json", "curves_fit.json"])
def test_fits_of_the_release_0_2(released, name):
    fit, written = gma.load_fit(released / name), json.loads((released / name).read_text())
    assert (written["format_version"], bool(written["curves"])) == (2, name == "curves_fit.json")
    assert holds(fit.model_dump(mode="json"), written)
    np.testing.assert_allclose(fit.residuals_on(fit.stress), fit.residuals, atol=2e-3)
    gma.save_fit(fit, released / "again.json")
    assert gma.load_fit(released / "again.json") == fit


def test_prior_of_the_release_0_2(released):
    written = json.loads((released / "prior.json").read_text())
    assert written["format_version"] == 1
    assert holds(gma.load_prior(released / "prior.json").model_dump(mode="json"), written)


def test_priors(fixtures):
    first, second = (gma.load_prior(fixtures / "formats" / version / "prior.json") for version in "12")
    assert (first.strength_mpa, {ratio.exponent for ratio in first.ratios}) == (None, {0})
    assert (second.strength_mpa, second.ratios[-1].exponent) == (20, -0.4)


def doubled(values, *keys):
    for key in keys[:-1]:
        values = values[key]
    values[keys[-1]] *= 2


@pytest.mark.parametrize("version", "123")
@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda fit: doubled(fit, "parameters", "P3"), r"P3 is \S+ in 'parameters', but \S+ in 'scaled_xi'"),
        (lambda fit: doubled(fit, "scaled_xi", 0), r"S\*P1 is \S+ in 'parameters', but \S+ in 'scaled_xi'"),
        (lambda fit: fit["scaled_xi"].pop(), r"'scaled_xi' has \d+ values, but 'parameters' has"),
        (lambda fit: fit["parameters"].pop("P3"), r"'scaled_xi' has \d+ values, but 'parameters' has"),
        (lambda fit: fit["stress"].pop(), r"'stress' has \d+ rows, but 'n_points' is"),
        (lambda fit: fit["residuals"].pop(), r"'residuals' has \d+ rows, but 'n_points' is"),
        (lambda fit: fit.update(misfit=0.5), "'misfit' is 0.5, but 'residuals' give"),
        (lambda fit: fit["intervals"].pop("P3"), "P3 is in 'parameters', but not in 'intervals'"),
        (lambda fit: fit["intervals"].update(P3=[7, 8]), "outside its interval of 7 to 8"),
        (lambda fit: fit["envelope"]["lower"].pop(), r"in 'envelope', 'lower' has \d+ rows"),
    ],
)
def test_an_edited_fit_is_refused_by_its_mismatch(fixtures, tmp_path, version, edit, message):
    values = json.loads((fixtures / "formats" / version / "fit.json").read_text())
    edit(values)
    (tmp_path / "fit.json").write_text(json.dumps(values))
    with pytest.raises(gma.InputError, match=f"fit.json contradicts itself: .*{message}"):
        gma.load_fit(tmp_path / "fit.json")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda fit: fit["implied"].pop("tensile"), "'implied' lacks the strength 'tensile'"),
        (lambda fit: fit["posterior"]["scatter"].pop(), "in 'posterior', 'scatter' has"),
        (lambda fit: fit["posterior"]["scaled_xi"][0].pop(), "the draws of 'posterior'"),
        (lambda fit: fit["shape_covariance"].pop(), "'shape_covariance' lacks"),
    ],
)
def test_an_edited_posterior_is_refused_by_its_mismatch(fixtures, tmp_path, edit, message):
    test_an_edited_fit_is_refused_by_its_mismatch(fixtures, tmp_path, "2", edit, message)


@pytest.mark.parametrize("law", ["bonded", "mine"])
def test_a_fit_whose_keys_were_sorted_still_opens(fixtures, tmp_path, law):
    values = json.loads((fixtures / "formats" / "2" / "fit.json").read_text()) | {"law": law}
    (tmp_path / "fit.json").write_text(json.dumps(values, sort_keys=True))
    assert gma.load_fit(tmp_path / "fit.json").scaled_xi == values["scaled_xi"]


def test_fit_with_tabulated_tests(fixtures):
    path = fixtures / "formats" / "3" / "fit.json"
    fit = gma.load_fit(path)
    assert [test.youngs_modulus for test in fit.tabulated] == [30000, None]
    written = json.loads(path.read_text())
    assert fit.model_dump(mode="json", include=set(written)) == written | {"format_version": FIT_VERSION}


def test_structural_material(stored):
    material, written = gma.load_material(stored / "material.json"), json.loads((stored / "material.json").read_text())
    assert (material.fc, material.deformation._asdict()) == (written["fc"], written["deformation"])
    assert material.basis.model_dump(mode="json") == written["basis"]
    curve = material.compression_curve(4)
    assert np.interp([0.002, 0.006, 0.02], -curve.strain, curve.stress) == pytest.approx(
        [-40.171, -60.271, -45.107], rel=1e-4
    )


def test_layered_material(fixtures):
    material = gma.load_material(fixtures / "formats" / "2" / "material.json")
    written = json.loads((fixtures / "formats" / "2" / "material.json").read_text())
    assert written["bedding"].items() <= material.bedding._asdict().items()
    assert (material.bedding_normal.tolist(), material.residual_friction) == (written["bedding_normal"], 0.5)
    assert 1 / material.failure_index(np.diag([0, 0, -1])).value == pytest.approx(41.98, rel=1e-3)


@pytest.mark.parametrize("folder", ["2", "release_0_2"])
def test_files_of_whole_surfaces(fixtures, tmp_path, folder):
    stored, reports = shutil.copytree(fixtures / "formats" / folder, tmp_path / "stored"), []
    assert not gma.generate_dataset(SURFACES, stored / "data.h5")
    data, surrogate = gma.load_dataset(stored / "data.h5"), gma.load_surrogate(stored / "surface.h5")
    np.testing.assert_allclose(data.radius, SURFACES.labels(gma.PAPER_LAW, data.xi).radius, rtol=2e-3)
    errors = gma.prediction_errors(surrogate, data)
    assert errors.mean() == pytest.approx(surrogate.provenance["history"][-1]["train_relmse"], rel=1e-6)
    gma.generate_dataset(SURFACES, stored / "half.h5", progress=lambda done, _: reports.append(done))
    assert reports == [2, 4]
    learned = gma.learn(
        lambda xi: pytest.fail("A stored label was bought again"), SPACE, LEARNING, checkpoint=stored / "learning.h5"
    )
    np.testing.assert_allclose(learned.dataset.cloud(0), [[0, 0, learned.dataset.xi[0, 0]]], atol=1e-12)


def test_table(stored):
    expected = gma.simulate_envelopes([0.05, -0.25, 0.5, 0.1], 8).points
    np.testing.assert_allclose(gma.read_points(stored / "envelope.csv").stress[:, :2], expected, rtol=2e-3, atol=1e-12)
