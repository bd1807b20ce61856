"""Integrands that many observables share: over pairs of trajectories, or over classical ones."""
