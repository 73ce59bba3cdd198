"""Event files in: their particles, chunk by chunk."""
