"""Reading tables from files and cell ranges."""
