"""Write a commented gregas.toml and a sample positions file; overwrite nothing."""

from argparse import ArgumentParser, Namespace

from gregas.tasks.home import Home


def add_arguments(parser: ArgumentParser) -> None:
    """It takes only --home."""


def run(arguments: Namespace, home: Home) -> int:
    from gregas.tasks.settings.template import POSITIONS_FILE, write_starter_files

    for path, is_new in write_starter_files(home).items():
        print(f"Wrote {path}" if is_new else f"Kept {path}, which was already there")
    print(f'With your own positions in place: gregas load "{home.root / POSITIONS_FILE}"')
    return 0
