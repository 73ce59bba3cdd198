"""``configurations``: the lowest ways to make a few jets out of a few more *pieces*."""
