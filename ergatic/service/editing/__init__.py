"""What `serve --edit` lets a client change. Only workers import the modules here that read tables."""
