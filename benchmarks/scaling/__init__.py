"""Workers, time limits, earlier results and the journal. See docs/benchmarks/speed.md."""
