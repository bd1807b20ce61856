"""What a job is: its spec, formulas and units, the table of kinds, and the plain numbers that result."""
