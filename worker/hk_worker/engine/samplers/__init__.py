"""The densities from which trajectories start."""
