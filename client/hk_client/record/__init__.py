"""A result's numbers as arrays and as a table. Files, plots and spectra are made from these."""
