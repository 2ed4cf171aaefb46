"""The methods that have a form for networks. Each has the functions of its well-mixed namesake."""
