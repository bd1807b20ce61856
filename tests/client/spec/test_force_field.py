"""Force fields in each convention, and the harmonic ground state of any well."""

import numpy as np
import pytest

from hk_client import SpecError, load_spec
from hk_client.model.formula.evaluate import evaluate

WAVENUMBER, DALTON, ANGSTROM, ATTOJOULE = 1 / 219474.63136, 1822.888486, 1.889726126, 0.22937122784
OMEGA = np.array([1650.0, 3830.0]) * WAVENUMBER
FIELD = {
    "kind": "force_field",
    "frequencies": [1650, 3830],
    "unit": "cm^-1",
    "coordinates": "dimensionless",
    "constants": "derivatives",
    "first_index": 1,
    "terms": [[2, 2, 2, -1800], [1, 2, 1, 300], [1, 1, 2, 2, -320], [1, 1, 1, 1, 1, 1, 72]],
}
# The same as coefficients, counted from 0.
PRODUCTS = [([1, 1, 1], -300), ([0, 0, 1], 150), ([0, 0, 1, 1], -80), ([0] * 6, 0.1)]


def job(potential, /, **state):
    initial = {"kind": "ground_state"} | state
    return {"potential": potential, "initial_state": initial, "time": {"step": 1, "end": 1}}


def mass_weighted(coordinate, energy):
    """q = Q √ω, with Q and the energy in units of these sizes."""
    return [[*j, k * WAVENUMBER / energy * np.prod(coordinate * OMEGA[j] ** 0.5)] for j, k in PRODUCTS]


COEFFICIENTS = {"constants": "coefficients", "first_index": 0}
WEIGHTED = COEFFICIENTS | {"coordinates": "mass-weighted"}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"frequencies": ["1650 cm^-1", f"{OMEGA[1]} hartree"]},
        {"terms": "2 2 2 −1.8D3  # stretch\n\n1, 1, 2, 300\r\n2 1 1 300\n1 1 2 2\t-320\n1 1 1 1 1 1 72"},
        COEFFICIENTS | {"terms": [[*j, k] for j, k in PRODUCTS]},
        WEIGHTED | {"constants_unit": "au", "coordinate_unit": "au", "terms": mass_weighted(1, 1)},
        WEIGHTED
        | {"constants_unit": "aJ", "coordinate_unit": "amu^0.5*angstrom"}
        | {"terms": mass_weighted(DALTON**0.5 * ANGSTROM, ATTOJOULE)},
    ],
)
def test_every_convention_gives_the_same_hamiltonian(changes):
    spec = load_spec(job(FIELD | changes)).resolved()
    problem = load_spec(spec.model_dump(mode="json")).problem()
    widths = problem.state.width.diagonal()
    np.testing.assert_allclose(widths / problem.masses, OMEGA, rtol=1e-8)
    x, y = 0.7, -1.3  # dimensionless
    expected = 825 * x**2 + 1915 * y**2 - 300 * y**3 + 150 * x**2 * y - 80 * x**2 * y**2 + 0.1 * x**6
    assert evaluate(problem.potential, [x, y] / np.sqrt(widths)) == pytest.approx(expected * WAVENUMBER)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        *[
            ({key: None}, f"{key}: is required")
            for key in ("unit", "coordinates", "constants", "first_index")
        ],
        ({"first_index": 0}, r"terms\[0\]: there is no mode 2"),
        ({"terms": [[0, 1, 1, 5]]}, "there is no mode 0"),
        ({"terms": [[1, 1, 5]]}, "three to six modes"),
        ({"terms": "1 1 2 7,5"}, "comma"),
        ({"terms": [[1, 1, 2, 5], [2, 1, 1, 6]]}, "was 5 above"),
        ({"terms": [[1, 1, 2, 5], [2, 1, 1, 5]], "constants": "coefficients"}, "each product once"),
        ({"coordinates": "mass_weighted"}, "constants_unit: is required"),
        (WEIGHTED | {"constants_unit": "au", "coordinate_unit": "bohr"}, "coordinate_unit: expected"),
        ({"unit": "fs"}, "unit: expected an energy"),
        ({"frequencies": [1650, -30]}, "must be positive"),
    ],
)
def test_a_convention_is_never_guessed(changes, message):
    with pytest.raises(SpecError, match=message):
        load_spec(job(FIELD | changes))


def test_a_length_takes_a_unit_only_where_the_fields_coordinates_are_atomic():
    weighted, start = FIELD | WEIGHTED | {"constants_unit": "aJ", "terms": []}, ["0.1 amu^0.5*angstrom", 0]
    for field in (FIELD, weighted | {"coordinate_unit": "amu^0.5*angstrom"}):
        with pytest.raises(SpecError, match=r"initial_state.q\[0\]: .*plain number"):
            load_spec(job(field, kind="gaussian", q=start))
    spec = load_spec(job(weighted | {"coordinate_unit": "au"}, kind="gaussian", q=start))
    assert spec.initial_state.q[0] == pytest.approx(0.1 * DALTON**0.5 * ANGSTROM)


def test_a_force_field_takes_no_other_masses():
    with pytest.raises(SpecError, match="bring their own masses"):
        load_spec(job(FIELD) | {"masses": "1 amu"})
    with pytest.raises(SpecError, match="same mass-weighted coordinates"):
        load_spec(job(FIELD, potential=FIELD | {"frequencies": [1500, 3000]}))


@pytest.mark.parametrize("start", [2.0, 2.9, 3.4, 6.0])
def test_the_ground_state_of_iodine_has_the_width_m_omega(start):
    morse = {"kind": "morse", "depth": "4381 cm^-1", "omega": "125.69 cm^-1", "center": "3.025 angstrom"}
    state = load_spec(job(morse, q=f"{start} angstrom") | {"masses": "63.45 amu"}).problem().state
    assert state.q[0, 0] == pytest.approx(3.025 * ANGSTROM, rel=1e-9)
    assert state.width[0, 0] == pytest.approx(63.45 * DALTON * 125.69 * WAVENUMBER, rel=1e-7)


@pytest.mark.parametrize(("start", "minimum"), [(0.1, 0), (1.57, 0), (3.1, 0), (3.2, 2), (-8, -2)])
def test_the_ground_state_stays_in_its_own_well(start, minimum):
    state = load_spec(job({"formula": "-cos(q1)"}, q=[start])).problem().state
    assert state.q[0, 0] == pytest.approx(minimum * np.pi, abs=1e-9)


def test_the_ground_state_of_another_surface_with_coupled_modes():
    hessian, masses = np.array([[2.0, 0.7], [0.7, 1.0]]), np.array([1.0, 5.0])
    own = {"kind": "quadratic", "hessian": hessian, "center": [1, -2]}
    spec = job({"kind": "harmonic", "omega": 1}, q=[0, 0], potential=own, temperature=0.5) | {
        "masses": masses
    }
    state = load_spec(spec).problem().state
    np.testing.assert_allclose(state.q, [[1, -2]])
    np.testing.assert_allclose(state.width / masses @ state.width, hessian)  # Γ M⁻¹ Γ
    assert state.temperature.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("formula", "start", "message"),
    [
        ("(q1^2 - 1)^2", [0], "maximum or a saddle"),
        ("q1^4", [1], "no minimum with a curvature"),
        ("q1^4", [0], "no minimum with a curvature"),
        ("exp(-q1)", [0], "no minimum"),
        ("q1", [0], "no minimum"),
        ("q1^2 - q1^3", [1], "no minimum"),
        ("(q1 - q2)^2", [0, 1], "in every direction"),
        ("q1 - log(q1)", [-1], "undefined here"),
    ],
)
def test_a_potential_without_a_ground_state_is_refused(formula, start, message):
    with pytest.raises(SpecError, match=f"initial_state.q: .*{message}"):
        load_spec(job({"formula": formula}, q=start))


def test_a_recorded_spec_runs_again_without_doubts_of_its_atomic_numbers():
    job = {
        "potential": FIELD,
        "initial_state": {"kind": "ground_state"},
        "observables": [{"kind": "time_averaged_spectrum", "grid": {"min": 0.01, "max": 0.02, "points": 50}}],
        "time": {"step": 10, "end": 20000},
    }
    typed = load_spec(job)
    assert ["grid.min is a bare number" in doubt for doubt in typed.doubts] == [True]
    recorded = typed.resolved().model_dump(mode="json")
    assert load_spec(recorded | {"sampling": {"samples": 64}}).doubts == ()
    assert load_spec(recorded | {"time": {"step": 0.2, "end": "500 fs"}}).doubts
