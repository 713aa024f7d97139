"""The study file: frozen schemas, and errors with file, line and remedy."""
