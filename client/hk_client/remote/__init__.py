"""Running jobs: the client of a service, sweeps and comparisons."""
