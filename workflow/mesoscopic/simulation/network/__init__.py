"""Exact simulation on a network.

encounters.py is quickest while many nodes can change, and rejection_free.py when few can or when
the rates are not of mass action. kernel.py goes from one to the other, and writes the log.
"""
