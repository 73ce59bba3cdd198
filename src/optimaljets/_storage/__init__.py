"""Results out to files and back, and their migrations."""
