"""From a decision to what is shown: figures, explanations, conflicts and the frontier."""
