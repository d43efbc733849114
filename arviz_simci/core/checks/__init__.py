"""What raises a flag. `_catalogue.py` lists them all.

A check takes the `Evidence` of a block, and marks the (element, statistic) bands that fail it.
"""
