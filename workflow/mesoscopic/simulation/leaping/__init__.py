"""Tau-leaping: whole counts, many events at a time."""
