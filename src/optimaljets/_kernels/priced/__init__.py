"""The rule ``min_gain``, which puts a price on each jet.

Choosing jets at a price is known as facility location. ``min_gain`` chooses the search
for each event: ``local_search`` for jets that stand apart, ``relaxed`` for jets that
crowd each other, and ``whole`` for an event that is small or has only a few wide jets.
``ceiling`` takes over if more than ``max_jets`` jets would pay.
"""
