"""Labels, masks, signs and units of users' arrays are heeded by every public function."""

import numpy as np
import pandas as pd
import pytest

import gma_jax as gma

XI = np.array([0.05, -0.25, 0.5, 0.1])
NAMED = {"note": "first", "P1": 0.05, "P2": -0.25, "P4": 0.1, "P3": 0.5}
POINTS = np.array([[-30, 0], [-36, -9], [-38, -19], [-35, -35], [-18, 1.8], [0, 3], [3, 3]])
QUICK = {"effort": 0.05, "fixed": {"P3": 0.3, "P1/|P2|": 0.1, "P4/|P2|": 0.3}}
TAKES_XI = {
    "failure_stress": lambda xi: gma.failure_stress(xi, [1, 0, 0]).radius,
    "simulate_envelopes": lambda xi: gma.simulate_envelopes(xi, 8).radius,
    "predict": lambda xi: gma.predict(gma.load_surrogate(), xi, 8).radius,
    "failure_index": lambda xi: gma.failure_index(gma.load_surrogate(), xi, [0.01, 0, 0]).value,
    "Space": lambda xi: gma.simulator_oracle()[1].to_unit(xi),
}
FORMS = {
    "frame": pd.DataFrame([NAMED]),
    "nullable": pd.DataFrame([NAMED]).convert_dtypes(),
    "series": pd.Series(NAMED),
    "mapping": NAMED,
    "list of mappings": [NAMED],
    "records": pd.DataFrame([NAMED]).to_records(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("function", TAKES_XI)
def test_parameters_are_read_by_name(function, form):
    np.testing.assert_allclose(np.ravel(TAKES_XI[function](FORMS[form])), np.ravel(TAKES_XI[function](XI)), rtol=1e-12)


@pytest.mark.parametrize("function", TAKES_XI)
def test_a_masked_parameter_is_refused(function):
    for masked in (np.ma.masked_equal(XI, 0.5), [np.ma.masked_equal(XI, 0.5)]):
        with pytest.raises(gma.InputError, match=r"xi(\[0\])?\[2\] is masked"):
            TAKES_XI[function](masked)


def test_labels_that_do_not_fit():
    with pytest.raises(gma.InputError, match="each of P1, P2, P3, P4 once"):
        gma.simulate_envelopes(pd.DataFrame([XI], columns=["P1", "P2", "P4", "ratio"]))
    with pytest.warns(UserWarning, match="taken as P1, P2, P3, P4"):
        gma.simulate_envelopes(pd.DataFrame([XI], columns=list("abcd")))


def test_stresses_are_read_by_name(paper_space):
    surrogate, stress = gma.load_surrogate(), {"tau_xy": 0.003, "S22": -0.01, "sigma_x (S)": 0.002}
    assert (
        gma.failure_index(surrogate, XI, stress).value == gma.failure_index(surrogate, XI, [0.002, -0.01, 0.003]).value
    )
    assert gma.failure_stress(XI, {"s3": 1, "s1": 0, "s2": 0}).stress[2] > 0
    cloud = pd.DataFrame({"sigma22": [0.0], "sigma11": [2.0]})
    assert gma.Dataset.from_clouds(paper_space, FORMS["frame"], [cloud]).cloud(0).tolist() == [[2, 0]]


def test_a_data_sets_masked_radius_is_no_point_and_its_order_does_not_matter(simulated):
    data = simulated(3)
    masked = gma.Dataset(data.space, data.xi, data.angles, np.ma.masked_greater(data.radius, 0.02))
    assert np.array_equal(masked.observed, data.radius <= 0.02)
    space = gma.Space(*(values[::-1] for values in (data.space.names, data.space.lower, data.space.upper)))
    backwards, surrogate = gma.Dataset(space, data.xi[:, ::-1], data.angles, data.radius), gma.load_surrogate()
    np.testing.assert_array_equal(gma.prediction_errors(surrogate, backwards), gma.prediction_errors(surrogate, data))


@pytest.mark.long
def test_calibration_reads_a_table_by_name_and_refuses_a_mask():
    frame = pd.DataFrame({"specimen": range(1, 8), "s2": POINTS[:, 1], "s1": POINTS[:, 0]})
    assert gma.calibrate(frame, **QUICK).stress == gma.calibrate(POINTS, **QUICK).stress
    with pytest.raises(gma.InputError, match=r"points\[1, 0\] is masked"):
        gma.calibrate(np.ma.masked_equal(POINTS, -36))


@pytest.mark.long
def test_an_array_that_looks_compression_positive():
    with pytest.warns(UserWarning, match="sign="):
        assert any("sign=" in message for message in gma.calibrate(-POINTS, **QUICK).warnings)
    fit = gma.calibrate(-POINTS, sign="compression-positive", **QUICK)
    assert fit.stress[0] == (-30, 0, 0)
    np.testing.assert_allclose(fit.residuals_on(-POINTS, sign="compression-positive"), fit.residuals)


@pytest.mark.parametrize(("modulus", "warns"), [(30, True), (30_000, False), (3e7, True)])
def test_a_modulus_in_another_unit(modulus, warns):
    fit = gma.calibrate(POINTS, youngs_modulus=modulus, **QUICK)
    assert any("Check its unit" in message for message in fit.warnings) == warns
    with pytest.warns(UserWarning, match="Check its unit"):
        fit.physical(30)


@pytest.mark.parametrize("angles", [[0, 45, 90, 135], [0, 5, 10], [22.5]])
def test_degrees_are_noticed(angles, paper_space):
    for function in (gma.simulate_envelopes, lambda *arguments: gma.predict(gma.load_surrogate(), *arguments)):
        with pytest.warns(UserWarning, match="radians"):
            function(XI, angles)
    with pytest.warns(UserWarning, match="radians"):
        gma.Dataset(paper_space, [XI], angles, np.ones((1, len(angles))))


@pytest.mark.long
def test_numpys_integers_are_counts(simulated):
    surrogate, eight = gma.load_surrogate(), np.int64(8)
    assert gma.predict_curvature(surrogate, XI, eight).shape == (8,)
    assert gma.identify(surrogate, simulated(1), eight, fit_scale=True, max_iterations=eight).xi.shape == (1, 8, 4)
    assert gma.Solver(order=np.int64(41), max_steps=eight).max_steps == 8
    assert gma.compare_criteria(POINTS, folds=np.int64(2)) == gma.compare_criteria(POINTS, folds=2)
    assert gma.intact_state(order=np.int64(11)).order == 11
