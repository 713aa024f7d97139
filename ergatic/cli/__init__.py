"""The `ergatic` command: one thin file a subcommand."""
