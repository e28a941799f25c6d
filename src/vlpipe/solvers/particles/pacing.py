"""How both splits cut a span into steps, and their steps into calls."""

import numpy as np

from vlpipe.solvers.core.jit import callable_in_kernels

_WORK_PER_CALL = 2e8  # particles times steps: kernels cannot be interrupted, so calls stay short
NODE_WORK = 2000  # what a node's own step costs, in particles


@callable_in_kernels
def steps_in(span: float, longest: float) -> int:
    # The allowance keeps rounding from adding a step where they divide the span.
    return int(max(np.ceil(span / longest * (1 - 1e-12)), 1))


def steps_per_call(work: float) -> int:
    """From the work of one step, in particles."""
    return max(int(_WORK_PER_CALL / work), 1)
