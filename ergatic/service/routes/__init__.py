"""The HTTP API. A plain function runs in a thread, and a coroutine must not wait for the disk."""
