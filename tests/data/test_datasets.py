"""Spaces, point clouds and their files."""

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gma_jax as gma

SPACE = gma.Space.from_bounds({"a": (-2, 3), "b": (-100, -0.01), "c": (7, 7)}, log=["b"])


@given(samples=st.integers(1, 50), seed=st.integers(0, 1000))
def test_a_latin_hypercube_fills_every_slice(samples, seed):
    xi = SPACE.latin_hypercube(samples, seed)
    slices = np.floor(samples * np.stack([(xi[:, 0] + 2) / 5, np.log10(-100 / xi[:, 1]) / 4]))
    assert (np.sort(slices) == np.arange(samples)).all()
    assert (xi[:, 2] == 7).all()
    np.testing.assert_allclose(SPACE.from_unit(SPACE.to_unit(xi)), xi)


def test_the_papers_grid(root, fixtures):
    config = gma.read_config(root / "configs" / "paper_grid.toml", gma.DatasetConfig)
    xi = config.materials(gma.PAPER_LAW)[1]
    on_grid = np.loadtxt(fixtures / "failure_radii.csv", delimiter=",", skiprows=1)[:, :4]
    assert len(np.unique(xi, axis=0)) == len(xi) == 10_000
    assert set(map(tuple, on_grid.round(9))) <= set(map(tuple, xi.round(9)))


def test_scaled_copies_are_inside_only_if_one_factor_fits_all(paper_space):
    xi = np.array([[50, -250, 0.5, 100], [0.19, -0.005, 0.5, 0.1], [50, 250, 0.5, 100], [50, -250, 0.9, 100]])
    assert paper_space.contains(xi, any_scale=True).tolist() == [True, False, False, False]
    assert not paper_space.contains(xi).any()


def test_masking_and_splitting_follow_the_paper(simulated):
    whole = simulated(200)
    masked = whole.masked()
    hidden = 1 - masked.observed.mean(axis=1)
    assert 0.195 < hidden.min() < 0.23
    assert 0.47 < hidden.max() <= 0.5
    np.testing.assert_array_equal(masked.radius[masked.observed], whole.radius[masked.observed])
    training, test = masked.split()
    assert (len(training), len(test)) == (160, 40)
    assert len(np.unique(np.vstack([training.xi, test.xi]), axis=0)) == 200


def test_ragged_clouds_survive_a_file(tmp_path):
    random = np.random.default_rng(0)
    clouds = [random.normal(size=(count, 2)) for count in (5, 1, 9)]
    gma.save_dataset(gma.Dataset.from_clouds(SPACE, SPACE.latin_hypercube(3), clouds), tmp_path / "data.h5")
    loaded = gma.load_dataset(tmp_path / "data.h5")
    assert loaded.space == SPACE
    for row, cloud in enumerate(clouds):
        np.testing.assert_allclose(loaded.cloud(row), cloud)


@pytest.mark.parametrize(
    ("clouds", "message"),
    [([[[0, 0]]], "origin"), ([[[np.nan, 1]]], "NaN"), ([[1, 2]], "shape"), ([[[1, 2]], [[1, 2]]], "do not match")],
)
def test_bad_clouds_are_named(clouds, message):
    with pytest.raises(gma.InputError, match=message):
        gma.Dataset.from_clouds(SPACE, SPACE.latin_hypercube(1), clouds)


def test_parameter_names_are_never_guessed(tmp_path):
    path, text = tmp_path / "bounds.csv", "name,lower,upper\nвес,1,2\n"
    for encoding in ("utf-8", "utf-16"):
        path.write_text(text, encoding=encoding)
        assert gma.read_space(path).names == ("вес",)
    path.write_text(text, encoding="cp1251")
    with pytest.raises(gma.InputError, match=r"line 2.*Save the file as UTF-8"):
        gma.read_space(path)


def test_wrong_files_are_named(tmp_path, simulated):
    path = tmp_path / "data.h5"
    with pytest.raises(gma.InputError, match="does not exist"):
        gma.load_dataset(path)
    gma.save_dataset(simulated(1), path)
    with pytest.raises(gma.InputError, match=r"is a data set\. Give a surrogate"):
        gma.load_surrogate(path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(gma.InputError, match="Upgrade"):
        gma.load_dataset(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(gma.InputError, match="damaged"):
        gma.load_dataset(path)
