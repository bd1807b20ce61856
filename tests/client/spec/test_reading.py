"""Job files as people save them."""

import json

import pytest

from hk_client.errors import SpecError
from hk_client.model.spec import load_spec, parse_spec

STANDARD = {
    "name": "no",
    "potential": {"kind": "henon_heiles", "sigma": 0.1},
    "initial_state": {"kind": "gaussian", "q": [-1.5, 10]},
    "observables": ["norm", "q1"],
    "time": {"step": 0.01, "end": 1},
    "sampling": {"density": "sqrt_husimi", "samples": 1000000},
}
TEXTS = {
    "json": """{"$schema": "job.schema.json", "name": "no",
        "Potential": {"kind": "Hénon–Heiles", "sigma": 0.1},
        "initial-state": {"q": [−1.5, "10"]}, "observables": ["NORM", "Q1"],
        "time": {"step": 1e-2, "end": 1}, "sampling": {"density": "sqrt-Husimi", "samples": 1e6}}""",
    "yaml": """# a comment
name: no
potential: {kind: henon-heiles, sigma: .1}
Initial State:
  q: [−1.5, 010]
observables: [norm, q1]
time: {step: 1e-2, end: 1}
sampling: {density: sqrt husimi, samples: 1_000_000, seed: }
""",
    "toml": """name = "no"
observables = ["norm", "q1"]
potential = {kind = "henon_heiles", sigma = 0.1}
initial_state.q = [−1.5, 10]
[time]
step = 0.01
end = 1
[sampling]
density = "SQRT_HUSIMI"
samples = "10^6"
""",
}


@pytest.mark.parametrize("format", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_formats_encodings_and_spellings(tmp_path, format, encoding):
    data = TEXTS[format].replace("\n", "\r\n").encode(encoding)
    for name in (f"job.{format.upper()}", "job.txt"):
        (tmp_path / name).write_bytes(data)
        assert load_spec(tmp_path / name) == load_spec(STANDARD)


@pytest.mark.parametrize("format", TEXTS)
def test_pasted_text(format):
    pasted = f"```{format}\n{TEXTS[format]}\n```\n".replace(" ", "\xa0")
    assert parse_spec(pasted, "auto") == load_spec(STANDARD)


@pytest.mark.parametrize("name", ["👩\u200d🔬 run", 'a "−1" shift', "<b>"])
def test_a_name_stays_as_written(name):
    assert parse_spec(json.dumps(STANDARD | {"name": name}, ensure_ascii=False)).name == name


def test_a_large_seed_keeps_every_digit():
    assert (
        parse_spec(TEXTS["yaml"].replace("seed: ", f"seed: {2**63 + 1}"), "yaml").sampling.seed == 2**63 + 1
    )


@pytest.mark.parametrize(("written", "share"), [("true", 0.5), ("False", None), ("0.1", 0.1)])
def test_yaml_accepts_a_loss_as_json_does(written, share):
    text = TEXTS["yaml"].replace("seed: ", f"accept_loss: {written}")
    assert parse_spec(text, "yaml").sampling.accept_loss == share


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
FAULTS = [
    ("json", '{"time": {"end": 1, "end": 2}}', "'end' is given twice"),
    ("yaml", "epsilon: 1\nepsilon: 2", "line 2: the key 'epsilon' is given twice"),
    ("toml", "epsilon = 1\nepsilon = 2\n", "given twice"),
    ("json", '{\n"epsilon": 0,5}', "decimal comma"),
    ("yaml", "time: {step: 0,5}", "decimal comma"),
    ("yaml", "epsilon: 0,5", "epsilon: '0,5' has a comma"),
    ("toml", "epsilon = 0,5", "decimal comma"),
    ("json", '{"epsilon": 1,\n}', "remove the comma"),
    ("json", "{“epsilon”: 1}", "straight quotes"),
    ("json", '{"epsilon": NaN}', "epsilon: expected a finite number"),
    ("json", '{"epsilon": ' + "1" * 5000 + "}", "digits"),
    ("json", '{"name": "é"}'.encode("cp1252"), "save the file as UTF-8"),
    ("json", " ", "empty"),
    ("json", "[1]", "expected an object"),
    ("json", "[" * 100_000, "too deep"),
    ("yaml", "a: &a [*a]", "too deep"),
    ("yaml", BOMB, "aliases"),
    ("yaml", "a:\n\tb: 1", "line 2"),
    ("yaml", "epsilon: !!python/name:math.pi ''", "epsilon: expected a number"),
]


@pytest.mark.parametrize(("format", "text", "cause"), FAULTS, ids=[f"{f[0]}-{f[2]}" for f in FAULTS])
def test_faults_are_named(format, text, cause):
    with pytest.raises(SpecError) as caught:
        parse_spec(text, format)
    assert cause in str(caught.value)
    assert "\n" not in str(caught.value)


def test_errors_name_the_file(tmp_path):
    with pytest.raises(SpecError, match="No such file"):
        load_spec(tmp_path / "absent.json")
    (tmp_path / "a.json").write_text(json.dumps(STANDARD | {"masses": -1}))
    with pytest.raises(SpecError, match=r"^a\.json: masses: must be positive"):
        load_spec(str(tmp_path / "a.json"))
