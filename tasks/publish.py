"""Prefect tasks that publish the database and write the report."""

from logging import WARNING

from gregas.tasks.home import Home
from gregas.tasks.orchestration.graph import task
from gregas.tasks.outputs.editions import keep_edition
from gregas.tasks.runtime.progress import say, working
from gregas.tasks.session import open_warehouse


@task("publish")
def publish(home: Home) -> None:
    with open_warehouse(home) as warehouse, working("Publishing"):
        path = warehouse.publish()
    say(f"published  {path}")
    if path != home.published:
        say(
            f"warning: {home.published} is open in another program, so it still has the earlier "
            f"results. The new ones are in {path}, which `gregas sql` reads. Close that program, "
            f"and the next run or load updates {home.published.name}.",
            WARNING,
        )


@task("report")
def report(home: Home) -> None:
    from gregas.tasks.report.page import write_report  # matplotlib is slow to import

    with working("Writing the report"):
        path = write_report(home)
    say(f"wrote      {path}")
    with working("Keeping the report and its workbook"):
        if edition := keep_edition(home):
            say(f"kept       {edition}")
