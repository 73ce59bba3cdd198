"""A grid of tiles over an event, for work that stays local."""
