"""Equipment, from the failure log, the register, the works and the log of states."""
