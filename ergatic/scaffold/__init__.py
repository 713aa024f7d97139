"""New workspaces: blank, drafted from a log, or the example."""
