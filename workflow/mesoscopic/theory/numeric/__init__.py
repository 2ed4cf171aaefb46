"""Solvers: the master equation, Fokker-Planck quadrature and the mean flow."""
