"""Stored runs: reading, writing and comparing them."""
