"""The job spec: what a user asks for, read and checked."""

from hk_client.model.spec import JobSpec, load_spec, parse_spec

__all__ = ["JobSpec", "load_spec", "parse_spec"]
