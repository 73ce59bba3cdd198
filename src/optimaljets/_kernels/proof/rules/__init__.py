"""The proof of each rule, run on a search's output."""
