"""The critical value z* of a family, from its correlation."""
