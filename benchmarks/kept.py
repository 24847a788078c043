"""The measurements in docs/results, from which pages.py makes every figure of the docs."""

import datetime
import json
import platform
import re
import sys
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from llvmlite import binding

import de100_ext as de
from de100_ext._compiled.processor import level
from de100_ext.algorithms import find

FOLDER = Path(__file__).parents[1] / "docs" / "results"
LIBRARIES = "numpy", "scipy", "pymoo"


def load(name: str) -> dict:
    path = FOLDER / f"{name}.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def keep(name: str, records: dict[str, dict]) -> None:
    """Adds or replaces records. Each has a line, so that a diff shows what was measured again."""
    lines = [
        f"{json.dumps(key)}: {json.dumps(record, ensure_ascii=False, separators=(',', ':'))}"
        for key, record in sorted((load(name) | records).items())
    ]
    draft = FOLDER / f"{name}.part"
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    draft.replace(FOLDER / f"{name}.json")


def circumstances(*libraries: str) -> dict:
    """What a record says of how it was made."""
    versions = {name: metadata.version(name) for name in (*LIBRARIES, *libraries)}
    return {
        "date": datetime.date.today().isoformat(),
        "processor": processor(),
        "versions": {"de100-ext": de.__version__, **versions},
    }


def processor() -> str:
    cpuinfo, design = Path("/proc/cpuinfo"), binding.get_host_cpu_name()
    named = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    return f"{named[1] if named else platform.processor()} ({design.replace('znver', 'Zen ')})"


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(each)} |" for each in [header, ["---"] * len(header), *rows])


def keep_table(name: str, header: list[str], rows: Iterable[Iterable], *libraries: str) -> None:
    """Prints a script's table, and keeps it with the command that made it."""
    cells = [[str(cell) for cell in row] for row in rows]
    print(f"\n{markdown(header, cells)}", flush=True)
    command = " ".join(["python", f"benchmarks/{Path(sys.argv[0]).name}", *sys.argv[1:]])
    made = {"command": command, **circumstances(*libraries), "level": level()}
    keep("tables", {name: made | {"auto": find("auto").revision, "header": header, "rows": cells}})
