"""A lower bound on Ω, by Lagrangian duality. docs/proof.md has the argument.

Costs here are R²Ω, and the weights of an event sum to 1. Whether a bound is true rests
on ``points``, ``boxes``, ``cells``, ``peaks``, the regions of ``branching``, the sum in
``node._prove`` and the ``rules``. The rest makes it tight, so its constants are tuned
for speed and cannot make a proof false.
"""
