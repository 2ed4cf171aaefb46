"""What the SDE adds to sampling: the choice of its step, and its error indicators."""
