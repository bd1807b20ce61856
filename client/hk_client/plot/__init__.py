"""Pictures of results. They need matplotlib, which is imported only when one is drawn."""

from hk_client.plot.figure import plot

__all__ = ["plot"]
