"""The search for a given number of jets, whose steps the rules share."""
