"""The loops that reading a file would otherwise spend its time in."""
