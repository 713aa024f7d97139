"""A workspace's schedules, as Prefect deployments."""
