"""What assessments, messages and surveys say of the people at work."""
