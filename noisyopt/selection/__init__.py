"""Procedures over a fixed set of designs."""
