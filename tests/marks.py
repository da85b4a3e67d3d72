"""Marks for some of a test's cases."""

import pytest


def slow(*values, **options):
    """One case of a parametrized test that runs only with --slow."""
    return pytest.param(*values, marks=pytest.mark.slow, **options)
