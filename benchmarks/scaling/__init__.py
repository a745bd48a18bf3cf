"""Workers and the journal. See docs/benchmarks/scaling.md."""
