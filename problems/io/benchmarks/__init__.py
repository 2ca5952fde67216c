"""Readers of the public benchmark instances. Start at reader.py."""
