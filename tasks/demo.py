"""The Prefect task that writes the demo's market."""

from pathlib import Path

from gregas.tasks.home import Home
from gregas.tasks.orchestration.graph import task
from gregas.tasks.runtime.progress import counted, say, working
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.synthetic.files import write_market
from gregas.tasks.sources.synthetic.shapes import DEMO
from gregas.tasks.warehouse.demo_home import claim_for_demo, synthetic_folder


@task("generate a synthetic market")
def generate_market(home: Home) -> list[Path]:
    folder = synthetic_folder(home)
    with open_warehouse(home) as warehouse, working("Generating a synthetic market"):
        claim_for_demo(warehouse)
        files = write_market(folder, DEMO)
    say(f"generated  {counted(len(files), 'synthetic file')} in B3's formats, in {folder}")
    return sorted(files)
