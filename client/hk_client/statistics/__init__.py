"""From partial sums to values, errors, warnings and the result document."""
