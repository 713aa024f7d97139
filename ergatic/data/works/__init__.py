"""Adding to the table of works."""
