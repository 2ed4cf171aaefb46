"""The work at one point of a scan, a module for each key that asks for some."""
