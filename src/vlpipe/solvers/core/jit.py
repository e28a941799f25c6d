"""How the kernels are compiled and cached."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding, ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from vlpipe.common.code import digest, fingerprint

# Kernels allocate nothing, so they go without reference counts, which cost more than an event.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_HELPER = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_PROCESSOR = binding.get_host_cpu_name() + binding.get_host_cpu_features().flatten()

kernel = njit(**_HELPER)
inlined = njit(forceinline=True, **_HELPER)
# Compiled only as a part of its one caller, where a chain of long kernels would compile slowly.
merged = njit(inline="always", **_HELPER)
# Its sums may be taken in any order, so that they fill the vector registers.
vectorised = njit(fastmath={"reassoc", "contract"}, forceinline=True, **_HELPER)
callable_in_kernels = register_jitable(forceinline=True, **_OPTIONS)


def named(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """Cached code finds its callees by name, so lambdas and closures need names of their own."""
    function.__name__ = function.__qualname__ = name
    return function


def entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that Python calls, and cache it on disk."""
    # numba misses edits to callees in other files, so the cached name holds a hash of them all.
    # With the processor in it too, jobs that race for one cache file all write the same code.
    function.__qualname__ += "_" + digest([fingerprint([function.__module__]), _PROCESSOR])
    cached = njit(cache=True, nogil=True, **_OPTIONS)
    try:
        return cached(function)
    except RuntimeError:  # numba can write neither in the installation nor in the home folder
        numba.config.CACHE_DIR = str(_private_folder())
        return cached(function)


def _private_folder() -> Path:
    """Cached kernels are code, so no other user may be able to write them."""
    folder = Path(tempfile.gettempdir(), f"vlpipe-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    mine = status.st_uid == os.getuid() and not status.st_mode & 0o022
    return folder if mine else Path(tempfile.mkdtemp(prefix="vlpipe-kernels-"))


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to bring array[index] into the cache. Any index is harmless.

    It goes to the second level, which can wait for several times as many lines as the first.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, types.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(hint, [address, word(0), word(2), word(1)])
        return context.get_dummy_value()

    return types.void(array, index), generate


@intrinsic
def below(typing_context: Any, word: Any, size: Any) -> Any:
    """floor(size * word / 2^64): a random word's high bits as an index under `size`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.int64(types.uint64, types.int64), generate


@intrinsic
def either(typing_context: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no` for whole numbers, with no branch for the processor to guess."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), generate


@intrinsic
def bits_of(typing_context: Any, number: Any) -> Any:
    """A float's bits, which rise with it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.int64(types.float64), generate
