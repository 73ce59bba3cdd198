"""Compiled code. It works on flat buffers and knows nothing of awkward."""
