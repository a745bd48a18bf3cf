"""The journal: every replication in a file, from which a run resumes. See docs/journal.md."""
