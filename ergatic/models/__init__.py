"""The mathematics: the chain solver, schemes, one file a model, and the site. No I/O."""
