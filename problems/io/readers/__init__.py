"""Readers of the files that users bring: sites, road matrices and benchmark instances."""
