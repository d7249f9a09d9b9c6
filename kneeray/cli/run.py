"""`kneeray run`."""

import itertools
import re
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from kneeray._errors import InputError
from kneeray.cli import flags
from kneeray.cli.output import JsonFlag
from kneeray.cli.summary import running, show_summary


def _fresh_folder(problem: str) -> Path:
    """Made here and now, so that runs that start together get one each."""
    where, _, name = problem.rpartition(":")
    stem = re.sub(r"[^\w-]+", "-", Path(where).stem if where.endswith(".py") else where or name)
    for number in itertools.count(1):
        folder = Path("runs", f"{stem.lower()[:60]}-{number}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"cannot make {folder} ({error.strerror}): give --out") from None
        break
    return folder


def run(
    problem: Annotated[
        str,
        typer.Argument(
            metavar="PROBLEM", help="A name from `kneeray list`, model.py:name or module:name."
        ),
    ],
    n_obj: Annotated[int | None, Option("--n-obj", "-m", help="Number of objectives.")] = None,
    n_var: Annotated[int | None, Option(help="Number of variables.")] = None,
    islands: Annotated[
        str | None, Option(help="Algorithms, as in 4xknea,lbd or 2xensemble. [default: ensemble]")
    ] = None,
    set_: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="As in knea.knee_rate=0.3 or problem.A=4."),
    ] = None,
    pop_size: Annotated[int | None, Option(help="Members of each island. [default: 100]")] = None,
    generations: Annotated[
        int | None, Option(help="Generations after the first population. [default: 250]")
    ] = None,
    evaluations: Annotated[int | None, Option(help="A total, instead of generations.")] = None,
    seed: Annotated[int | None, Option(help="[default: drawn, and recorded]")] = None,
    topology: Annotated[
        str, Option(help="ring, complete, star, torus, random, none, or edges as in 0-1,1-2.")
    ] = "ring",
    migrate_every: Annotated[int, Option(help="Generations between migrations.")] = 10,
    migrants: Annotated[int | None, Option(help="How many each island offers.")] = None,
    emigrants: Annotated[str, Option(help="Who leaves: knees, random or file.py:name.")] = "knees",
    asynchronous: Annotated[
        bool, Option("--asynchronous", help="Never wait for migrants. Not reproducible.")
    ] = False,
    archive: Annotated[
        int | None,
        Option(
            help="Designs that an island keeps beside its population. "
            "[default: 0 for one island, else 200 or twice its size]"
        ),
    ] = None,
    front_size: Annotated[int | None, Option(help="Thin the front to this many rows.")] = None,
    initial: Annotated[
        str | None, Option(metavar="PATH", help="Designs to start from: a table or a run.")
    ] = None,
    cache: Annotated[bool, Option("--cache", help="No island evaluates a design twice.")] = False,
    patience: Annotated[
        int | None, Option(help="Stop after this many generations without improvement.")
    ] = None,
    time_limit: flags.TimeLimit = None,
    workers: flags.Workers = None,
    address: flags.Address = None,
    local: flags.Local = False,
    out: Annotated[
        str | None, Option(metavar="DIR", help="A folder or URI. [default: a new one in runs/]")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the run in --out.")] = False,
    history: Annotated[bool, Option(help="Store each island's front every epoch.")] = True,
    log_evaluations: Annotated[
        bool, Option("--log-evaluations", help="Store every evaluation.")
    ] = False,
    progress: flags.ProgressFlag = True,
    as_json: JsonFlag = False,
) -> None:
    """Optimize a problem, and store the run in a folder."""
    from kneeray.driver.api import optimize

    options = flags.assignments(set_) | ({} if n_var is None else {"problem.n_var": n_var})
    fresh = _fresh_folder(problem) if out is None else None
    folder = str(fresh) if out is None else out
    try:
        with running(folder):
            result = optimize(
                problem,
                islands,
                n_obj=n_obj,
                options=options,
                pop_size=pop_size,
                generations=generations,
                evaluations=evaluations,
                seed=seed,
                topology=flags.topology(topology),
                migrate_every=migrate_every,
                migrants=migrants,
                emigrants=emigrants,
                asynchronous=asynchronous,
                archive=archive,
                front_size=front_size,
                initial=initial,
                cache=cache,
                patience=patience,
                time_limit=flags.seconds(time_limit),
                workers=workers,
                address=address,
                local=local,
                out=folder,
                overwrite=overwrite,
                history=history,
                log_evaluations=log_evaluations,
                progress=progress,
            )
    finally:
        for unused in (fresh, fresh.parent) if fresh else ():
            if unused.is_dir() and not any(unused.iterdir()):
                unused.rmdir()
    show_summary(result, as_json)
