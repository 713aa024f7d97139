"""What a cell holds: numbers, names, dates, times and durations."""
