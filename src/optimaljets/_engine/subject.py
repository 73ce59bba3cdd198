"""What a call's kernels are for, in the words of the user who waits for them."""

from __future__ import annotations

from . import rules
from .plan import Plan

_FUNCTIONS: dict[type[rules.Rule], str] = {
    rules.Configurations: "configurations",
    rules.Evaluation: "evaluate",
    rules.LocalMinima: "local_minima",
    rules.Scan: "scan",
    rules.Subjettiness: "subjettiness",
}


def subject_of(plan: Plan) -> str:
    """Name the function, and those of its arguments that need code of their own."""
    function = _FUNCTIONS.get(type(plan.rule), "find_jets")
    arguments = []
    if function == "find_jets":
        arguments.append(plan.rule.keyword if plan.given is None else "initial")
    if plan.options.beta == 1:
        arguments.append("beta=1")
    if (method := plan.options.keywords.get("method", "fast")) != "fast":
        arguments.append(f"method={method!r}")
    arguments += sorted(plan.features & {"areas", "ghosts"})
    return f"{function} with {', '.join(arguments)}" if arguments else function
