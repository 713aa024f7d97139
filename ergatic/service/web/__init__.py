"""What every request passes through: the checks of who asks, the reading of its body, and refusals."""
