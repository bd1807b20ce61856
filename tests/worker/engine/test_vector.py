import platform
import re

import numpy as np
import pytest
from scipy.special import erf

from hk_client.model.spec import load_spec
from hk_worker.engine.linear import transform
from hk_worker.engine.listing import kernels
from hk_worker.engine.vector import functions, native
from hk_worker.engine.vector.gradient import gradient
from hk_worker.engine.vector.graph import Parameter, dot
from hk_worker.engine.vector.program import Function
from tests.worker.engine.running import case

RNG = np.random.default_rng(0)
WIDE = np.concatenate([RNG.uniform(-700, 700, 500), RNG.normal(size=500), RNG.normal(size=100) * 1e-9])


def traced(function, x):
    return Function(lambda inputs: [function(inputs[0])], 1, 1)(np.asarray(x, float)[None])[0]


@pytest.mark.parametrize(
    ("name", "reference"),
    [("exp", np.exp), ("tanh", np.tanh), ("sinh", np.sinh), ("cosh", np.cosh), ("atan", np.arctan),
     ("asinh", np.arcsinh), ("erf", erf)],
)  # fmt: skip
def test_functions_are_right_to_rounding(name, reference):
    np.testing.assert_allclose(traced(functions.BY_NAME[name], WIDE), reference(WIDE), rtol=2e-15)


def test_logarithm_and_large_angles():
    np.testing.assert_allclose(traced(functions.log, np.exp(WIDE)), np.log(np.exp(WIDE)), rtol=2e-15)
    angles = np.concatenate([WIDE, 1e5 * WIDE])
    np.testing.assert_allclose(traced(functions.sin, angles), np.sin(angles), atol=1e-15)
    np.testing.assert_allclose(traced(functions.cos, angles), np.cos(angles), atol=1e-15)


def test_overflow_and_nan_stay_visible():
    inf, nan = np.inf, np.nan
    np.testing.assert_equal(traced(functions.exp, [-inf, -800, 800, inf, nan]), [0, 0, inf, inf, nan])
    np.testing.assert_equal(traced(functions.log, [0, -1, nan]), [-inf, nan, nan])
    np.testing.assert_equal(traced(functions.tanh, [-inf, 900, nan]), [-1, 1, nan])
    assert np.isnan(traced(functions.cos, [inf, nan])).all()


def test_gradient_of_a_traced_formula():
    def formula(inputs):
        x, y = inputs
        return gradient(
            functions.exp(x * y) / functions.sqrt(y) - functions.log(y) * functions.sin(x), inputs
        )

    x, y = points = np.stack([np.linspace(-2, 2, 21), np.linspace(0.5, 3, 21)])
    by_x = np.sqrt(y) * np.exp(x * y) - np.log(y) * np.cos(x)
    by_y = (x - 0.5 / y) * np.exp(x * y) / np.sqrt(y) - np.sin(x) / y
    np.testing.assert_allclose(Function(formula, 2, 2)(points), [by_x, by_y], rtol=1e-12)


def test_a_large_matrix_is_applied_by_a_loop_and_has_a_gradient():
    matrix, x = RNG.normal(size=(25, 30)), RNG.normal(size=(30, 11))

    def formula(inputs):
        image = transform(matrix, inputs)
        return [*image, *gradient(dot(image[:20], image[:20]), inputs)]

    with native.recording() as routines:
        found = Function(formula, 30, 55)(x)
    np.testing.assert_allclose(
        found, np.vstack([matrix @ x, 2 * matrix[:20].T @ matrix[:20] @ x]), atol=1e-11
    )
    assert routines[0].source.count("fmul") < 100


def test_compiled_code_serves_other_parameter_values():
    def sources(job):
        return {code.source for code in kernels(load_spec(job).resolved())}

    other = case("henon_heiles_2d") | {"epsilon": 0.2, "masses": [2.0, 3.0], "frozen_width": 1.0}
    other["potential"]["sigma"], other["initial_state"]["q"], other["time"]["step"] = 0.0, [0.0, 1.0], 0.1
    other["time"]["end"] = 10.0
    assert sources(other) == sources(case("henon_heiles_2d"))


def test_the_disk_cache_is_used_and_survives_damage(tmp_path, monkeypatch):
    def run():
        native._recent.clear()  # as in a new process
        return traced(lambda x: x * x * Parameter(3.0) + 0.12345, [2.0])[0]

    run()  # loads numba's loops, which share the cache
    monkeypatch.setenv("HK_CACHE_DIR", str(tmp_path))
    assert run() == pytest.approx(12.12345)
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    with monkeypatch.context() as patch:
        patch.delattr(native.cache, "write")
        assert run() == pytest.approx(12.12345)
    path.write_bytes(whole[:100])
    assert run() == pytest.approx(12.12345)
    assert path.read_bytes() == whole


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 mnemonics")
def test_the_hot_routines_are_vector_code():
    spec = load_spec(case("henon_heiles_6d_k1")).resolved()
    text = "".join(native.assembly(code.source) for code in kernels(spec))
    arithmetic = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b", text)
    assert arithmetic.count("p") > 1500
    assert arithmetic.count("s") == 0
