"""The master equation in time, dp/dt = A p, and the answers that follow from it."""
