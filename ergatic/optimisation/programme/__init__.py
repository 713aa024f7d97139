"""The search under several limits: yearly budgets, caps and shared costs."""
