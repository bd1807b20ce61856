"""The HTTP API. `python -m hk_service.api FD` serves it on an inherited socket."""
