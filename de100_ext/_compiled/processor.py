"""The kinds of processor that machine code is made for.

Code for a level runs on every processor that has the level's instructions, so a wheel or a
cluster's shared cache needs only a few. Any other architecture has one level, its baseline.
"""

import functools
import os

# The levels of the x86-64 psABI, lowest first, with what each adds, as LLVM names them.
_X86_LEVELS = {
    "x86-64": "",
    "x86-64-v2": "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512bw avx512cd avx512dq avx512f avx512vl",
}
_BASELINE = "generic"
_VECTORS = {"x86-64-v3": "avx2", "x86-64-v4": "avx512f"}  # by which a user's setting is read


@functools.cache
def platform() -> str:
    """Return the architecture and the system, which together fix the format and the calls."""
    from llvmlite import binding

    architecture, _, system, *_ = binding.get_process_triple().split("-")
    return f"{architecture}-{system.rstrip('0123456789.')}"


def shipped_levels() -> list[str]:
    """Return the levels that a wheel for this platform holds. numpy 2.4 needs x86-64-v2 too."""
    return list(_X86_LEVELS)[1:] if _is_x86() else [_BASELINE]


@functools.cache
def level() -> str:
    """Return the highest level that this processor, its system and Numba's settings allow."""
    from llvmlite import binding

    if not _is_x86():
        return _BASELINE
    features, highest = binding.get_host_cpu_features(), ""
    for name, added in _X86_LEVELS.items():
        if not (all(map(features.get, added.split())) and _is_allowed(name)):
            break
        highest = name
    return highest


def _is_x86() -> bool:
    return platform().startswith("x86_64")


def _is_allowed(name: str) -> bool:
    if name not in _VECTORS:
        return True
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        return False
    if (setting := os.environ.get("NUMBA_CPU_FEATURES")) is not None:
        listed = set(setting.split(","))
        if listed & {"-avx", f"-{_VECTORS[name]}"}:
            return False
        only_removes = all(each.startswith("-") for each in listed)
        return only_removes or bool(listed & {"+avx512f", f"+{_VECTORS[name]}"})
    return os.environ.get("NUMBA_CPU_NAME", "").lower() != "generic"
