"""Compiled simulators: the SSA, the chemical Langevin equation and Vicsek flocks."""
