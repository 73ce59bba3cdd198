"""The rules that count jets: ``n_jets``, ``omega_cut`` and ``scan``."""
