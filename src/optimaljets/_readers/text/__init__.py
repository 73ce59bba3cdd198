"""HepMC and Les Houches files."""
