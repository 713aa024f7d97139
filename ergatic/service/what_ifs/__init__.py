"""Questions about a run: answering them, and cutting the answers to what a screen can show."""
