"""A study as arrays: what is on offer, what each plan costs and risks, and the limits and pins that bind it."""
