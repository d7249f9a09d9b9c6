"""`kneeray knees`: the trade-offs worth choosing in a run or a file."""

from typing import TYPE_CHECKING

from kneeray.cli.output import show

if TYPE_CHECKING:
    from kneeray.analysis.knees import Knees


def show_knees(knees: "Knees") -> None:
    """Print knees with their designs and reasons, or why there are none."""
    show(knees)
