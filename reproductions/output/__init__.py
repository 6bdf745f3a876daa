"""Stored results, and the documents drawn from them."""
