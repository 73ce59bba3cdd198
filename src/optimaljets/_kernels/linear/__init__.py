"""β = 1: the steps that differ when Y is linear in the angle. The rest are shared."""
