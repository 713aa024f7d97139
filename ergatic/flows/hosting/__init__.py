"""The Prefect servers that Ergatic starts itself, and their settings."""
