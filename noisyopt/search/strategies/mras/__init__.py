"""Model reference adaptive search."""
