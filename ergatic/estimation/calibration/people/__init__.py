"""Roles, from the surveys, the messages, the assessments and the shifts."""
