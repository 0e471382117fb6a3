"""Readers of tabular files: the tidy kinds and vendors' layouts."""
