"""Assertions for test suites, which need neither pytest nor unittest."""

from .compare._assertion import assert_agrees

__all__ = ["assert_agrees"]
