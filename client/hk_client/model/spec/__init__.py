"""The job spec: what a user asks for, read and checked."""

from hk_client.model.spec.job import JobSpec
from hk_client.model.spec.reading import load_spec, parse_spec

__all__ = ["JobSpec", "load_spec", "parse_spec"]
