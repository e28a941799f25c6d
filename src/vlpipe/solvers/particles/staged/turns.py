"""Numbered turns, by which threads share work inside a kernel.

Any thread takes the next turn, and first waits for the turns that it depends on. Those are under
way already, so no thread ever waits for one that has yet to start.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vlpipe.common.numbers import Ints
from vlpipe.solvers.core.jit import inlined

_TAKEN, _FINISHED = range(2)


def no_turns() -> Ints:
    return np.zeros(2, np.int64)


@inlined
def take_turn(turns: Ints) -> int:
    return _add(turns, _TAKEN, 1)


@inlined
def finish_turn(turns: Ints) -> None:
    _add(turns, _FINISHED, 1)


@inlined
def wait_for(turns: Ints, finished: int) -> None:
    """Waits are short, and a thread that slept through them would be slow to wake."""
    while _add(turns, _FINISHED, 0) < finished:
        _give_way()


@intrinsic
def _add(typing_context: Any, array: Any, index: Any, amount: Any) -> Any:
    """Atomically, returning the old value. It also shows each thread what the others wrote."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "seq_cst")

    return types.int64(array, types.int64, types.int64), generate


@intrinsic
def _give_way(typing_context: Any) -> Any:
    """To any other thread that needs this core."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, shape, "sched_yield"), [])
        return context.get_dummy_value()

    return types.void(), generate
