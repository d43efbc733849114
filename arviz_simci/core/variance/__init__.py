"""The long-run variance of a series."""
