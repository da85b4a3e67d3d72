"""Survival, interest and contracts. This package depends on tables, but never on models."""
