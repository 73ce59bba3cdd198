"""Refit the constants of the searches, or report the effect of each."""
