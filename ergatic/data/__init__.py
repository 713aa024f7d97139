"""Reading and checking users' tables, the folders of past runs, and the example workspace."""
