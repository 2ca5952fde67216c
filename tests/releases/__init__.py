"""What each release promised must keep working: its programs, its keys and its stored files.

A folder in tests/data/releases was written by that release, or checked against it, and must not
be edited. These tests use only the command, the public API and MLflow, so that they outlive any
change to the private modules.
"""
