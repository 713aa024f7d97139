"""The columns of each kind of table, and finding them in a file."""
