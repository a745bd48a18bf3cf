"""Every replication in a file, from which a run resumes. See docs/reference/long-runs.md."""
