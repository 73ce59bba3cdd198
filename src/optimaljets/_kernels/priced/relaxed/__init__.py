"""``min_gain`` for jets that crowd each other: relax the whole event, and round it."""
