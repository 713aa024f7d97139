"""One reader for each format. Each gives the sheets of a file, with the text of every cell."""
