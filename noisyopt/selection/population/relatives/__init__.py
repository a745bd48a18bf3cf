"""Estimates that draw on similar genomes, as docs/relatives.md describes."""
