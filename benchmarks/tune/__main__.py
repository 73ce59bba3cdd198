"""Refit the constants of one rule, or report the effect of each constant.

Make the events with ``python -m scripts.generate_events tuning EVENTS``, and run
nothing else meanwhile. Copy fitted values into the rule's table by hand.
"""

from __future__ import annotations

from ..cases import parser
from .effects import print_effects
from .fit import MISS_COST, refit
from .rules import RULES

options = parser(__doc__)
options.add_argument("--fit", choices=RULES, help="the rule to refit")
options.add_argument("--minutes", type=float, default=20, help="for the fit")
options.add_argument(
    "--miss-cost",
    type=float,
    default=MISS_COST,
    help="the per cent of time that 1%% of misses is worth",
)
options.add_argument(
    "--effects", nargs="+", choices=RULES, default=list(RULES), help="default: all"
)
options.add_argument("--turns", type=int, default=4, help="repeats of each effect")
arguments = options.parse_args()

if arguments.fit:
    refit(arguments.fit, arguments.folder, arguments.minutes, arguments.miss_cost)
else:
    for rule in arguments.effects:
        print_effects(rule, arguments.folder, arguments.turns)
