"""The chemical Langevin equation."""
