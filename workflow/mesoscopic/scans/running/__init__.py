"""A study as Snakemake runs it: its checks, its console, and its repair."""
