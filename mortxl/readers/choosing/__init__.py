"""Choosing the figures that the user means from all those in a source."""
