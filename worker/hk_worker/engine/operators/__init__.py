"""What a polynomial operator A, acting at time 0, does to the matrix elements of the initial state."""
