"""Finding a problem, or another object of the user's, from its name."""

import importlib
import importlib.util
import inspect
import sys
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from kneeray._errors import InputError, KneerayError, unknown_name
from kneeray._usercode import user_traceback
from kneeray.problems.benchmark import Benchmark
from kneeray.problems.catalog import get_problem
from kneeray.problems.problem import Problem
from kneeray.problems.pymoo_adapter import from_pymoo, is_pymoo


def is_import_name(name: str) -> bool:
    return ":" in name or name.endswith(".py")


def absolute_name(name: str) -> str:
    """`name` in a form that finds the same object from any working folder."""
    where, colon, attribute = name.rpartition(":")
    if not colon or not where.endswith(".py"):
        return name
    return f"{Path(where).expanduser().resolve()}:{attribute}"


def _run_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    if str(path.parent) not in sys.path:
        sys.path.insert(0, str(path.parent))  # as for a script, so that it finds its neighbours
    taken = sys.modules.get(path.stem)
    is_free = taken is None or getattr(taken, "__file__", None) == str(path)
    module = ModuleType(path.stem if is_free else f"_kneeray_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    importlib.invalidate_caches()
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


def _import(module: str) -> ModuleType:
    if "" not in sys.path and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # a console script does not look there by itself
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if f"{module}.".startswith(f"{error.name}."):
            raise InputError(f"there is no module {module!r}; a file needs its .py") from None
        raise


def import_object(name: str) -> Any:
    """The object that `file.py:name` or `package.module:name` names. Runs that code."""
    where, colon, attribute = absolute_name(name).rpartition(":")
    if not colon or not where or not attribute:
        raise InputError(f"name the object too, as in {name.strip(':') or 'model.py'}:problem")
    try:
        module = _run_file(Path(where)) if where.endswith(".py") else _import(where)
    except KneerayError:
        raise
    except Exception as error:
        raise InputError(f"importing {where} failed:\n{user_traceback(error)}") from None
    if not hasattr(module, attribute):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise unknown_name(f"name in {Path(where).name}", attribute, public)
    return getattr(module, attribute)


def from_factory(name: str, factory: Any, options: Mapping[str, Any]) -> Any:
    try:
        inspect.signature(factory).bind(**options)
    except TypeError as error:
        raise InputError(
            f"{name} must be a kneeray.Problem, or a function that returns one ({error}); "
            "wrap an objective function as kr.Problem(fn, bounds=..., objectives=...)"
        ) from None
    try:
        return factory(**options)
    except KneerayError:
        raise
    except Exception as error:
        raise InputError(f"calling {name} failed:\n{user_traceback(error)}") from None


def load_problem(
    given: Any, options: Mapping[str, Any] | None = None
) -> tuple[Problem, dict[str, Any]]:
    """A problem from itself, a pymoo problem or a name, and the JSON that finds it again.

    `options` go to a built-in problem, or to a function that returns a problem.
    """
    options, problem = dict(options or {}), given
    source: dict[str, Any] = {}
    if isinstance(given, str) and not is_import_name(given):
        problem = get_problem(given, **options)
    elif isinstance(given, str):
        problem, source = import_object(given), {"import": absolute_name(given), "options": options}
        if callable(problem) and not is_pymoo(problem):
            problem = from_factory(given, problem, options)
        elif options:
            raise InputError(f"{given} is a ready problem, so {', '.join(options)} cannot be set")
    if is_pymoo(problem):
        problem = from_pymoo(problem)
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a kneeray.Problem, a pymoo problem or a name, not {problem!r:.80}; "
            "wrap a function as kr.Problem(fn, bounds=..., objectives=...)"
        )
    if isinstance(problem, Benchmark) and problem.options is not None:
        source = {"builtin": True, "options": problem.options}
    return problem, {"name": problem.name, **source}
