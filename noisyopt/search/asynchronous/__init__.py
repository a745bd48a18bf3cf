"""A search whose workers never wait for a stage. docs/asynchronous.md gives the rules."""
