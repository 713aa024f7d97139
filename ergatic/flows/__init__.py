"""The steps of a run, the Prefect flows over them, and the schedule."""
