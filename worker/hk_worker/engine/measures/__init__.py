"""What is read off the trajectories: one kind of integrand a module."""
