"""Regeneration of published tables, one folder per source."""
