"""Reactions, the expressions in them, and the files they come from."""
