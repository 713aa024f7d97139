"""The file that `calc` reads, and its models over a grid of parameters."""
