"""Recorded series: their files, their clocks and their unbroken stretches."""
