"""Results in sentences. `reports.summary` gathers those that the terminal and the page show too."""
