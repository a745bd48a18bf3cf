"""The insides of an ``Optimizer``, which can all be rebuilt from what it was told."""
