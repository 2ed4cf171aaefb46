"""The master equation on a small network, whose states give every node's species."""
