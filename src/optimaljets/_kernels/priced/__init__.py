"""The rule ``min_gain``, which puts a price on each jet."""
