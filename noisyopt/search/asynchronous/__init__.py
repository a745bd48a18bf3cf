"""A search whose workers never wait for a stage. See docs/reference/long-runs.md."""
