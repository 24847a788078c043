"""The tables that the docs make of what speed.py and fit_memory.py have kept."""

import kept

LEVELS = {"x86-64-v4": "AVX-512", "x86-64-v3": "AVX2"}
AT_BOTH_LEVELS = "functions", "algorithms", "front_ends"
AT_ONE_LEVEL = "mixed_variables", "scaling", "rows", "threads", "start_up", "memory"


def ratios(part: str, ours: tuple[str, ...]) -> list[float]:
    """How many times faster, at both levels, in the rows whose names start so."""
    records = kept.load("tables")
    rows = (row for level in LEVELS for row in records[f"{part}, {level}"]["rows"])
    return [float(row[-1].removesuffix("×")) for row in rows if row[0].startswith(ours)]


def side_by_side(part: str, records: dict) -> str:
    first, second = (records[f"{part}, {level}"]["rows"] for level in LEVELS)
    header = [each for name in LEVELS.values() for each in (f"{name}: ns", "Faster by")]
    rows = [[*one, *other[2:]] for one, other in zip(first, second, strict=True)]
    return kept.markdown(["Ours", "Peer", *header], rows)


def tables() -> dict[str, str]:
    records, found = kept.load("tables"), {}
    for part in AT_ONE_LEVEL:
        record = next(records[key] for level in LEVELS if (key := f"{part}, {level}") in records)
        found[part] = kept.markdown(record["header"], record["rows"])
    return found | {part: side_by_side(part, records) for part in AT_BOTH_LEVELS}
