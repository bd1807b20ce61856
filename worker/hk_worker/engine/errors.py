"""Failures that another try would repeat."""


class EngineError(Exception):
    """The job cannot be computed; the text says why, in the user's terms."""


class PluginMissing(EngineError):
    """This worker lacks the package that provides the job's potential."""
