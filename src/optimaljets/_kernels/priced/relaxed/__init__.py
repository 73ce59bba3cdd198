"""``min_gain`` for jets that crowd each other: relax the whole event, and round it.

Where jets fill the event, the best layout may differ from a good one in more jets than
a patch holds. So the whole event is *relaxed*: a jet may exist in part, which leaves no
local minima in the choice of jets.

1. **Group** (``groups``). The particles are gathered into groups, as in the search for
   a given number of jets, but into much finer ones.
2. **Relax** (``steps``, ``candidates``). A *candidate* is an axis with an *opening*
   between 0 and 1. Each group has a reach, as in the proof, and is covered by the
   candidates within it. In each step, the reach of a group that is covered more than
   once shrinks, each axis moves to the centre of what it covers, and an opening grows
   if its candidate gains more than the price. New candidates keep starting from the
   groups, and stay only if they pay.
3. **Round** (``search``). A growing push drives each opening to 0 or 1. A simple event
   needs hardly any.
4. **Polish** (``finish``). The candidates that are left become jets, and are finished
   on all particles in float64.

If the push had to be strong, steps 2 to 4 are repeated, up to five times in all, and
the best result is kept. ``effort=10`` does all this ten times, partly with finer
groups. A candidate sees only the groups on the tiles around it, so the time for a step
grows in proportion to the event.
"""
