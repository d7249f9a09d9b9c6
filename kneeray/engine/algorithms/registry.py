"""The built-in algorithms by name. Each is imported when it is first asked for."""

import importlib
from collections.abc import Mapping

from pydantic import ValidationError

from kneeray._errors import InputError, unknown_name
from kneeray.engine.algorithms.base import BuiltIn

_CLASSES = {
    "knea": "Knea",
    "kpea": "Kpea",
    "lbd": "Lbd",
    "krva": "Krva",
    "kd-moea": "KdMoea",
    "nsga2": "Nsga2",
    "nsga3": "Nsga3",
    "rvea": "Rvea",
}
NAMES = tuple(_CLASSES)
_IN_PAPERS = {"lbd-moea": "lbd", "maea-krva": "krva", "nsga-ii": "nsga2", "nsga-iii": "nsga3"}


def algorithm_class(name: str) -> type[BuiltIn]:
    key = _IN_PAPERS.get(name.strip().lower(), name.strip().lower())
    if key not in _CLASSES:
        raise unknown_name("algorithm", name, NAMES)
    module = importlib.import_module(f"kneeray.engine.algorithms.{key.replace('-', '_')}")
    found: type[BuiltIn] = getattr(module, _CLASSES[key])
    return found


def make_algorithm(name: str, options: Mapping[str, object]) -> BuiltIn:
    cls = algorithm_class(name)
    for option in options:
        if option not in cls.model_fields:
            raise unknown_name(f"{cls.name} option", option, cls.model_fields)
    try:
        return cls.model_validate(dict(options))
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join([cls.name, *map(str, first["loc"][:1])])
        raise InputError(f"{where}={first['input']!r}: {first['msg'].lower()}") from None
