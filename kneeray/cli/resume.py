"""`kneeray resume`."""

from typing import Annotated

from typer import Option

from kneeray.cli import flags
from kneeray.cli.output import JsonFlag
from kneeray.cli.summary import running, show_summary


def resume(
    folder: flags.RunFolder,
    generations: Annotated[int | None, Option(help="A new total of generations.")] = None,
    evaluations: Annotated[int | None, Option(help="A new total of evaluations.")] = None,
    time_limit: flags.TimeLimit = None,
    problem: Annotated[
        str | None, Option(help="model.py:name, if it has moved or was given as an object.")
    ] = None,
    trust_problem: Annotated[
        bool, Option("--trust-problem", help="Go on even if the model's values have changed.")
    ] = False,
    workers: flags.Workers = None,
    address: flags.Address = None,
    local: flags.Local = False,
    progress: flags.ProgressFlag = True,
    as_json: JsonFlag = False,
) -> None:
    """Go on with an interrupted run, or extend a finished one.

    This imports the run's model, so resume only folders that you trust.
    """
    from kneeray.driver import resuming

    with running(folder):
        result = resuming.resume(
            folder,
            generations,
            evaluations,
            workers,
            address,
            local,
            problem,
            time_limit=flags.seconds(time_limit),
            trust_problem=trust_problem,
            progress=progress,
        )
    show_summary(result, as_json)
