"""What the command line does beyond calling the package: reading flags and writing files."""
