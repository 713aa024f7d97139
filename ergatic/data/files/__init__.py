"""From files and databases to the text of cells."""
