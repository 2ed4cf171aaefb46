"""Models in SBML, through libSBML."""
