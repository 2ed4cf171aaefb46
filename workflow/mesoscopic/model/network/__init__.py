"""Who meets whom: graphs, where they come from, and a model's rules on one."""
