"""Prefect flows and the command line. They only order tasks."""
