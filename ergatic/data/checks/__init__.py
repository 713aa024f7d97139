"""What must hold of a table as a whole: its rules, its window, its overlaps, and the signs that hold a run."""
