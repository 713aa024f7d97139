"""One way to start a child process that dies with its parent."""
