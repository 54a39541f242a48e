"""The tables of all results."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Table(np.ndarray[Any, np.dtype[np.void]]):
    """A NumPy structured array, which `astropy.table.Table` and `pandas.DataFrame` take as it is.

    So that pandas can, a vector is stored as one column for each component, such as `SubhaloPos_0` to `SubhaloPos_2`.
    Its own name, `table["SubhaloPos"]`, gives them together.
    """

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self.dtype.names or ()

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return _column(np.asarray(self), key)
        item = super().__getitem__(key)
        return item.view((_Row, self.dtype)) if isinstance(item, np.void) else item

    def __setitem__(self, key: Any, values: Any) -> None:
        if isinstance(key, str) and key not in self.columns:
            vectors = np.broadcast_to(values, self[key].shape)
            for component in range(vectors.shape[-1]):
                self[f"{key}_{component}"] = vectors[..., component]
        else:
            super().__setitem__(key, values)

    def __repr__(self) -> str:
        if self.ndim != 1 or not self.columns:
            return repr(np.asarray(self))
        shown = 8
        more = f" and {len(self.columns) - shown} more" if len(self.columns) > shown else ""
        return f"<Table of {len(self):,} rows: {', '.join(self.columns[:shown])}{more}>"


class _Row(np.void):  # type: ignore[misc]
    """One row of a table, which knows the names of its vectors too."""

    def __getitem__(self, key: Any) -> Any:
        return _column(np.asarray(self), key)[()] if isinstance(key, str) else super().__getitem__(key)

    def __reduce__(self) -> Any:
        return self.view((np.void, self.dtype)).__reduce__()


def _column(records: NDArray[np.void], name: str) -> NDArray[Any]:
    names = records.dtype.names or ()
    if name in names:
        return records[name]
    parts: list[NDArray[Any]] = []
    while f"{name}_{len(parts)}" in names:
        parts.append(records[f"{name}_{len(parts)}"])
    if not parts:
        raise KeyError(f"there is no column {name!r}; there are {', '.join(names)}")
    vectors = np.stack(parts, axis=-1)
    # It is a copy, so a change would be lost.
    vectors.flags.writeable = False
    return vectors


def table_of(columns: Iterable[tuple[str, NDArray[Any]]]) -> Table:
    """From arrays of equal length, at least one."""
    scalars: dict[str, NDArray[Any]] = {}
    for name, values in columns:
        scalars |= {name: values} if values.ndim == 1 else {f"{name}_{k}": part for k, part in enumerate(values.T)}
    table = np.empty(len(next(iter(scalars.values()))), [(name, values.dtype) for name, values in scalars.items()])
    # A block of rows stays in the cache while all its columns are filled.
    block = 1 << 12
    for start in range(0, len(table), block):
        rows = table[start : start + block]
        for name, values in scalars.items():
            rows[name] = values[start : start + block]
    return table.view(Table)


def refuse_edits(result: object, fresh: object, attributes: Iterable[str]) -> None:
    """For what works from a result as it was found: fails if its user has changed one of these copies."""
    for attribute in attributes:
        if attribute in vars(result) and (part := _difference(getattr(result, attribute), getattr(fresh, attribute))):
            raise ValueError(
                f"`.{attribute}` was edited ({part}), and the edit would be lost here; edit a `.copy()` instead, "
                "and save that with astropy, pandas or numpy"
            )


def _difference(edited: Any, original: Any) -> str | None:
    if not isinstance(original, np.ndarray):
        return None if type(edited) is type(original) and edited == original else "in its values"
    if not isinstance(edited, np.ndarray) or (edited.shape, edited.dtype) != (original.shape, original.dtype):
        return "in its rows or columns"
    if original.dtype.names is None:
        return None if edited.tobytes() == original.tobytes() else "in its values"
    # Bytes compare quickly, and a NaN then equals itself.
    if edited.tobytes() == original.tobytes():
        return None
    changed = (name for name in original.dtype.names if edited[name].tobytes() != original[name].tobytes())
    return f"in the column {next(changed)}"
