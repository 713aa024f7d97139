"""The pictures that `calc --plot` and `estimate --plot` write, drawn with matplotlib."""
