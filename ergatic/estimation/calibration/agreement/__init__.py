"""Expected against observed: what the calibrated study says the tables should hold, beside what they do."""
