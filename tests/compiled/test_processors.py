"""Code has only the instructions that its processor has. tests/wheel compares their bits."""

import os

import pytest
from llvmlite import binding

from de100_ext._compiled import processor

NEHALEM = "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3"
HASWELL = f"{NEHALEM} avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
SKYLAKE_X = f"{HASWELL} avx512f avx512cd avx512bw avx512dq avx512vl"


@pytest.mark.parametrize(
    ("features", "settings", "level"),
    [
        (SKYLAKE_X, {}, "x86-64-v4"),
        (f"{HASWELL} avx512f avx512cd", {}, "x86-64-v3"),  # Xeon Phi
        (HASWELL, {}, "x86-64-v3"),
        (f"{NEHALEM} avx f16c fma bmi lzcnt xsave", {}, "x86-64-v2"),  # Piledriver
        (SKYLAKE_X.replace("bmi2", ""), {}, "x86-64-v2"),  # a virtual machine may hide any one
        ("cx16 sse3", {}, "x86-64"),
        (SKYLAKE_X, {"NUMBA_CPU_FEATURES": "+avx2,+fma,-avx512f"}, "x86-64-v3"),
        (SKYLAKE_X, {"NUMBA_CPU_FEATURES": "+avx512f"}, "x86-64-v4"),
        (SKYLAKE_X, {"NUMBA_CPU_FEATURES": "-avx512f"}, "x86-64-v3"),
        (SKYLAKE_X, {"NUMBA_CPU_FEATURES": "-avx"}, "x86-64-v2"),
        (SKYLAKE_X, {"NUMBA_CPU_FEATURES": ""}, "x86-64-v2"),
        (SKYLAKE_X, {"NUMBA_CPU_NAME": "generic"}, "x86-64-v2"),
        (SKYLAKE_X, {"NUMBA_ENABLE_AVX": "0"}, "x86-64-v2"),
        (NEHALEM, {"NUMBA_CPU_FEATURES": "+avx2,+fma,+avx512f"}, "x86-64-v2"),
    ],
)
def test_the_level_of_a_processor(monkeypatch, features, settings, level):
    monkeypatch.setattr(processor, "platform", lambda: "x86_64-linux")
    monkeypatch.setattr(
        binding, "get_host_cpu_features", lambda: dict.fromkeys(features.split(), True)
    )
    monkeypatch.setattr(os, "environ", settings)
    assert processor.level.__wrapped__() == level
