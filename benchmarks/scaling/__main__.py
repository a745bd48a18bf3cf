"""``python -m benchmarks.scaling NAME...``."""

import argparse

from benchmarks.harness import Store
from benchmarks.scaling import earlier, imports, journal, schedules, workers

KEPT = {
    "calls": schedules.equal_calls,
    "time": schedules.equal_time,
    "earlier": earlier.report,
}
MEASURED = {
    "stages": workers.stages,
    "journal": journal.overhead,
    "resume": journal.resume,
    "kills": journal.kills,
    "import": imports.import_time,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scaling")
    parser.add_argument("names", nargs="+", choices=KEPT | MEASURED)
    parser.add_argument("--fresh", action="store_true", help="measure again what is kept")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name in KEPT:
            KEPT[name](Store(f"scaling-{name}", fresh=arguments.fresh))
        else:
            MEASURED[name]()
