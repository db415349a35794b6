"""Copies a venue's keys to one file and back, whichever kind of store it has. See docs/operations.md."""
