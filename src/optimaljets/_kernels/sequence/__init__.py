"""The rule ``min_pt``, which takes jets one at a time."""
