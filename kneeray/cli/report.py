"""`kneeray report`: a page to send, or figures for a paper."""

from pathlib import Path
from typing import Annotated

import typer

from kneeray._errors import whole_number
from kneeray.cli.output import JsonFlag, say, show_json, split_names
from kneeray.cli.reading import ColumnsOption, FrontPath, MaximizeOption, read_and_tell


def report(
    path: FrontPath,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="An .html page, or the front as .png, .svg or .pdf. By default, report.html.",
        ),
    ] = None,
    figures: Annotated[
        str | None, typer.Option(metavar="DIR", help="Write every chart into this folder.")
    ] = None,
    formats: Annotated[str, typer.Option(help="The formats for --figures.")] = "png,svg,pdf",
    title: Annotated[str | None, typer.Option(help="The page's title.")] = None,
    count: Annotated[int | None, typer.Option(metavar="K", help="The most knees to show.")] = None,
    columns: ColumnsOption = None,
    maximize: MaximizeOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write one HTML page that works offline, or its charts as PNG, SVG and PDF."""
    from kneeray.analysis.report import write_figures, write_report
    from kneeray.analysis.report.charts import view_of
    from kneeray.analysis.report.documents import SUFFIXES, image_kinds
    from kneeray.store.export import destination

    to = "report.html" if to is None and figures is None else to
    if to is not None:
        destination(to, SUFFIXES)  # wrong flags are refused before a long read
    kinds = image_kinds(split_names(formats))
    count = None if count is None else whole_number("count", count, 1)
    view = view_of(read_and_tell(path, columns, maximize), count)
    written = []
    if to is not None:
        write_report(view, to, title or (None if view.front.result else Path(path).name))
        written.append(to)
        say(f"Wrote {to}")
    if figures is not None:
        written += (paths := write_figures(view, figures, kinds))
        say(f"Wrote {len(paths)} files in {figures}")
    if as_json:
        show_json({"files": written})
