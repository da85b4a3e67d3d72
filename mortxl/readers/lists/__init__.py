"""Lists of lives, such as members and experience records: their headings, cells, codes and dates."""
