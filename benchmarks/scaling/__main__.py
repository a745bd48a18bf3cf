"""``python -m benchmarks.scaling NAME...``."""

import argparse

from benchmarks.scaling import asynchronous, earlier, imports, journal, schedules, width, workers

BENCHMARKS = {
    "cores": workers.cores,
    "busy": workers.busy,
    "stages": workers.stages,
    "varying": asynchronous.busy,
    "dask-kills": asynchronous.kills,
    "calls": schedules.equal_calls,
    "time": schedules.equal_time,
    "limit": schedules.time_limit,
    "earlier": earlier.regret,
    "shifted": earlier.coverage,
    "width": width.regret,
    "journal": journal.overhead,
    "resume": journal.resume,
    "kills": journal.kills,
    "import": imports.import_time,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scaling")
    parser.add_argument("names", nargs="+", choices=BENCHMARKS)
    for name in parser.parse_args().names:
        BENCHMARKS[name]()
