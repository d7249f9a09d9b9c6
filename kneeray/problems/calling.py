"""Calling the user's function: arguments in its own terms, and a check of what comes back."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from kneeray._arrays import F64
from kneeray._errors import InputError
from kneeray.problems.description import Description
from kneeray.problems.variables import Choice, Integer

_F64 = np.dtype(np.float64)


class WrongReturnError(InputError):
    """A bug in the user's function, which no retry or other design will cure."""


class Caller:
    def __init__(
        self,
        fn: Callable[..., Any],
        description: Description,
        by_name: bool,
        vectorized: bool,
        extra: tuple[Any, ...] = (),
    ) -> None:
        self._fn, self._description, self._extra = fn, description, extra
        self._by_name, self._vectorized = by_name, vectorized
        self._outputs = [*description.objectives, *description.constraints]

    def values(self, x: F64) -> F64:
        """(n, M + C) values of any number of designs, NaN where the function returned None."""
        values = np.empty((len(x), len(self._outputs)))
        step = max(len(x), 1) if self._vectorized else 1
        for start in range(0, len(x), step):
            got = self.call(x[start : start + step])
            values[start : start + step] = np.nan if got is None else got
        return values

    def call(self, x: F64) -> F64 | None:
        """One call, for one row or for a vectorized batch: (len(x), M + C) values, or None."""
        width = len(self._outputs)
        # Copies, because the function may write into its argument.
        if self._vectorized:
            argument: Any = self._columns(x) if self._by_name else x.copy()
            expected: tuple[int, ...] = (len(x), width)
        else:
            argument = self._description.design(x[0]) if self._by_name else x[0].copy()
            expected = (width,)
        returned = self._fn(argument, *self._extra)
        if returned is None:
            return None
        if type(returned) is np.ndarray and returned.dtype == _F64 and returned.shape == expected:
            return returned if self._vectorized else returned[None]
        return self._as_array(returned, expected).reshape(len(x), width)

    def _columns(self, x: F64) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        for (name, variable), column in zip(self._description.variables.items(), x.T, strict=True):
            if isinstance(variable, Choice):
                one_type = len({type(label) for label in variable.labels}) == 1
                labels = np.array(variable.labels, dtype=None if one_type else object)
                columns[name] = labels[column.astype(np.int64)]
            else:
                columns[name] = column.astype(np.int64 if isinstance(variable, Integer) else float)
        return columns

    def _refuse_flags(self, returned: Any, by_name: bool) -> None:
        """True would count as 1, a violation, which is seldom what was meant."""
        if isinstance(returned, list | tuple) and (by_name or not self._vectorized):
            n_obj = len(self._description.objectives)
            for name, value in zip(self._description.constraints, returned[n_obj:], strict=False):
                if isinstance(value, bool) or getattr(value, "dtype", _F64) == np.bool_:
                    raise WrongReturnError(
                        f"constraint {name!r} is True or False, but must be a number that is "
                        "at most 0 where the design is feasible, such as value - limit"
                    )

    def _as_array(self, returned: Any, expected: tuple[int, ...]) -> F64:
        by_name = not isinstance(returned, np.ndarray) and isinstance(returned, Mapping)
        if by_name:
            missing = [name for name in self._outputs if name not in returned]
            if missing:
                raise WrongReturnError(
                    f"the function's result lacks {missing}: it has the keys {list(returned)}"
                )
            returned = [returned[name] for name in self._outputs]
        if self._description.constraints:
            self._refuse_flags(returned, by_name)
        try:
            if by_name and self._vectorized:
                returned = np.stack(np.broadcast_arrays(*returned), axis=-1)
            values = np.asarray(returned)
            if values.dtype.kind == "c":  # such as a root of a negative number: a failed design
                values = np.where(values.imag == 0, values.real, np.nan)
            values = values.astype(np.float64, copy=False)
        except (TypeError, ValueError, OverflowError):
            raise WrongReturnError(
                f"the function must return numbers of shape {expected}, not {returned!r:.200}"
            ) from None
        if values.shape == expected:
            return values
        if values.ndim == 0 and not np.isfinite(values):
            return np.full(expected, values)
        _, n_obj, n_con = self._description.widths
        content = f"{n_obj} objectives" + (f", then {n_con} constraints" if n_con else "")
        raise WrongReturnError(
            f"the function returned shape {values.shape}, but {expected} was expected: {content}"
            + (", in a row per design" if self._vectorized else "")
        )
