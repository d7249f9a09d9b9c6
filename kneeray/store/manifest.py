"""`run.json`, and the names of a run's other files."""

from typing import Any

from kneeray._errors import InputError
from kneeray.store.folder import Folder
from kneeray.store.lock import is_held
from kneeray.store.schema import check_format

MANIFEST = "run.json"
FRONT = "front.arrow"
POPULATIONS = "populations.arrow"
MIGRATIONS = "migrations.arrow"
FAILURES = "failures.arrow"
HISTORY = "history"
EVALUATIONS = "evaluations"
CHECKPOINT = "checkpoint"

_REQUIRED = {"status", "seed", "settings", "problem", "description", "counts"}


def read_manifest(folder: Folder) -> dict[str, Any]:
    """The manifest, with the status of a run whose driver was killed put right."""
    names = folder.names()
    if MANIFEST not in names:
        if "sweep.json" in names or "runs.arrow" in names:
            raise InputError(f"{folder} holds a sweep, not a run: try `kneeray compare {folder}`")
        cause = f"it has no {MANIFEST}" if names else "it is empty or does not exist"
        raise InputError(f"there is no run in {folder}: {cause}")
    held = is_held(folder)  # asked first, since a run may finish between the two looks
    try:
        manifest = dict(folder.read_json(MANIFEST))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot read {MANIFEST} in {folder}: {error}") from None
    check_format(manifest.get("format"), folder)
    if missing := _REQUIRED - manifest.keys():
        raise InputError(f"{MANIFEST} in {folder} is damaged: it lacks {sorted(missing)}")
    if manifest["status"] == "running" and not held:
        manifest["status"] = "interrupted"
    return manifest
