"""The engine's version, apart from all else, so that the supervisor reads it without loading NumPy."""

# Raise this with any change that alters the bits of a batch.
ENGINE_VERSION = 2
