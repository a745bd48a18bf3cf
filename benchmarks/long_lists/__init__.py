"""Choosing among very many given designs."""
