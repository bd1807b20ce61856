"""Waves on a grid, and the split-operator steps that move them."""
