"""Writing a run's folder: claiming it, adding to its logs, and winding those back."""

import itertools
from collections.abc import Iterator

import pyarrow as pa

from kneeray._errors import InputError
from kneeray.store import manifest as files
from kneeray.store.folder import Folder

_FILES = (files.MANIFEST, files.FRONT, files.POPULATIONS, files.MIGRATIONS, files.FAILURES)
_SUBFOLDERS = (files.HISTORY, files.EVALUATIONS, files.CHECKPOINT)


def check_vacant(folder: Folder, overwrite: bool) -> None:
    names = set(folder.names())
    if overwrite:
        return
    if files.MANIFEST in names:
        raise InputError(
            f"{folder} already holds a run: resume it, choose another folder, or replace it with "
            "--overwrite (overwrite=True)"
        )
    # A start that was killed before it wrote its manifest leaves no work behind.
    states = [name for name in folder.names(files.CHECKPOINT) if name != "state-000000000.arrow"]
    leftovers = {*_FILES, files.CHECKPOINT} if files.CHECKPOINT in names and not states else set()
    if names - leftovers:
        raise InputError(f"{folder} is not empty: choose another folder, or overwrite")


def clear(folder: Folder) -> None:
    """Remove an earlier run's files, the manifest first, and nothing else."""
    for name in _FILES:
        folder.remove(name)
    for below in _SUBFOLDERS:
        for name in folder.names(below):
            if name.endswith(".arrow"):
                folder.remove(f"{below}/{name}")
    tidy(folder)


def tidy(folder: Folder) -> None:
    for below in ("", *_SUBFOLDERS):
        folder.remove_unfinished(below)


def write_segment(folder: Folder, below: str, last_generation: int, table: pa.Table) -> None:
    folder.write_table(f"{below}/{last_generation:09d}.arrow", table)


def drop_segments(folder: Folder, below: str, after: int) -> None:
    for name in reversed(folder.names(below)):
        if name[:9].isdigit() and int(name[:9]) > after:
            folder.remove(f"{below}/{name}")


def append_rows(folder: Folder, name: str, rows: pa.Table) -> None:
    """Arrow files cannot grow in place, so the old rows are streamed into a new one."""
    batches = itertools.chain(folder.read_batches(name), rows.to_batches())
    folder.write_batches(name, rows.schema, batches)


def drop_rows(folder: Folder, name: str, schema: pa.Schema, after: int) -> None:
    def kept() -> Iterator[pa.RecordBatch]:
        for batch in folder.read_batches(name) if name in folder.names() else ():
            yield batch.filter(pa.array(batch["generation"].to_numpy() <= after))

    folder.write_batches(name, schema, kept())
