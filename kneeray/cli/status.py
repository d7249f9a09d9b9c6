"""`kneeray status`."""

from kneeray.cli.flags import RunFolder
from kneeray.cli.output import JsonFlag, show
from kneeray.cli.summary import show_summary

_EVENTS_SHOWN = 5


def status(folder: RunFolder, as_json: JsonFlag = False) -> None:
    """Show how far a run has come, as of its last checkpoint."""
    from kneeray.analysis.result import load

    result = load(folder)
    show_summary(result, as_json, with_knees=False)
    if not as_json:
        show(f"\nLast saved {result._manifest['updated']}")
        for event in result._manifest["events"][-_EVENTS_SHOWN:]:
            show(f"  {event['time']}  {event['event']}")
