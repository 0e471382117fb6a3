"""Prefect tasks that publish the database and write the report."""

from gregas.tasks.home import Home
from gregas.tasks.runtime.graph import task
from gregas.tasks.runtime.progress import say, working
from gregas.tasks.warehouse.writer import open_warehouse


@task("publish")
def publish(home: Home) -> None:
    with open_warehouse(home) as warehouse, working("Publishing"):
        warehouse.publish()
    say(f"published  {home.published}")


@task("report")
def report(home: Home) -> None:
    from gregas.tasks.report.page import write_report  # matplotlib is slow to import

    with working("Writing the report"):
        path = write_report(home)
    say(f"wrote      {path}")
