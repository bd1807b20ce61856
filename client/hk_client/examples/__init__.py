"""Starter specs, for `hk example` and the web page. Each file of this folder is one."""

from dataclasses import dataclass
from importlib.resources import files

from hk_client.errors import HKError
from hk_client.model.spec import JobSpec, parse_spec
from hk_client.model.spec.messages import canonical, suggestion

# In the order in which a new user might try them.
_SUMMARIES = {
    "formula.yaml": "an anharmonic well, typed as a formula",
    "henon_heiles.json": "the paper's 6-D Hénon–Heiles system",
    "chain.yaml": "a chain of 6 modes, as an indexed sum",
    "morse.yaml": "a Morse bond in real units, and its autocorrelation",
    "quadratic.json": "two modes that trade energy, from a full Hessian",
    "force_field.toml": "a Fermi resonance in a polynomial force field",
    "squeezed.toml": "a squeezed state, with named and Weyl-ordered observables",
    "hermite.yaml": "an excited state, with the fourth-order integrator",
    "superposition.yaml": "interference fringes in the position density",
    "barrier.yaml": "the probability beyond a dividing plane, to a target error",
    "autocorrelation.yaml": "a Franck–Condon progression, for hk spectrum",
    "time_averaged.yaml": "vibrational levels from few trajectories",
    "wavefunction.yaml": "a 2-D wavefunction on a grid",
    "wigner.yaml": "the classical estimate for a chain of 64 modes",
    "exact.yaml": "tunnelling in a double well, by exact quantum dynamics",
}


@dataclass(frozen=True)
class Example:
    filename: str
    summary: str

    @property
    def name(self) -> str:
        return self.filename.partition(".")[0]

    @property
    def format(self) -> str:
        return self.filename.partition(".")[2]

    @property
    def text(self) -> str:
        return files(__name__).joinpath(self.filename).read_text(encoding="utf-8")

    @property
    def spec(self) -> JobSpec:
        return parse_spec(self.text, self.format)


EXAMPLES = {example.name: example for example in map(Example, _SUMMARIES, _SUMMARIES.values())}


def find_example(name: str) -> Example:
    key = canonical(name.partition(".")[0])
    if key not in EXAMPLES:
        raise HKError(f"there is no example {name!r}; {suggestion(key, EXAMPLES)}")
    return EXAMPLES[key]
