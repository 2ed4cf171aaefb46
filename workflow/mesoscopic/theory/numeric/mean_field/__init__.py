"""The infinite group: its rate equations, their fixed points, and small noise around them."""
