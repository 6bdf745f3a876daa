"""Regeneration of published tables, one folder per source."""

SOURCE_KEYS = ("burn2018", "liu2009", "yan2016", "abass2017")
