"""Heller's thawed Gaussian: the exact dynamics in the harmonic expansion of V about one trajectory."""
