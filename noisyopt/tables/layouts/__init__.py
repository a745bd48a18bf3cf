"""Which columns mean what. Each shape has a reader, and ``decide`` weighs their readings."""
