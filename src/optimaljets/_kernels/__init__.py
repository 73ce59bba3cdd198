"""Compiled code. It works on flat buffers and knows nothing of awkward."""

# It notes what the files hold, so it must come before any other of them is imported.
from .compiler import sources  # noqa: F401
