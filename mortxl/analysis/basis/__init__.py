"""A mortality basis: its tables, where they are found, and the ages and years that they must cover."""
