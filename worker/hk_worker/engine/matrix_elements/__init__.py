"""Matrix elements between frozen Gaussians: in closed form where there is one, else by quadrature."""
