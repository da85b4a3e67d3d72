"""Building a Table or a Scale from one population's figures."""
