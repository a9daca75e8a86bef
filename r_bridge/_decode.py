"""From R objects to Python values."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spfdaelastic import fda
from spfdaelastic._errors import InputError

from ._session import entered, helper


def from_r(value: Any, *, labels: bool = False) -> Any:
    """Return an R object as a Python value: the inverse of `to_r`.

    R has no scalars, so a single number comes back as an array of one. ``NA`` becomes
    NaN among numbers and None among strings. A list becomes a dict if its entries have
    distinct names, and a list otherwise.

    Parameters
    ----------
    value : rpy2 object
    labels : bool
        Keep the names of a vector in a Series, and those of a matrix in a DataFrame.
    """
    with entered() as r:
        if not isinstance(value, r.Sexp):
            raise InputError(f"from_r takes an rpy2 object; got {type(value).__name__}.")
        return decode(value, labels=labels, strict=True)


def decode(value: Any, *, labels: bool = False, strict: bool = False) -> Any:
    """Convert while R is held. Unless `strict`, R code inside a list becomes None."""
    (kind,), bare, attributes, missing = helper("parts", value)
    if kind == "NULL":
        return None
    if kind not in ("double", "integer", "logical", "complex", "character", "list"):
        if strict:
            raise InputError(f"An R object of type {kind} has no Python equivalent here.")
        return None
    keys = attributes.do_slot("names") if len(attributes) else []
    about = {key: decode(entry) for key, entry in zip(keys, attributes, strict=True)}
    classes = list(about.get("class", []))
    if kind != "list":
        return _vector(_flat(kind, bare, missing), about, classes, labels)

    build = next((_BUILDERS[name] for name in classes if name in _BUILDERS), None)
    entries = [decode(entry, labels=labels and not build) for entry in bare]
    names = list(about.get("names", []))
    if "data.frame" in classes:
        return _frame(names, entries, about.get("row.names"))
    if not names or not all(names) or len(set(names)) < len(names):
        return entries
    fields = dict(zip(names, entries, strict=True))
    return build(fields) if build else fields


def _copy(vector: Any) -> Any:
    # Not through memoryview(): rpy2 3.5 drops a reference to None there, until Python aborts.
    return np.array(vector) if len(vector) else np.empty(0)


def _flat(kind: str, bare: Any, missing: Any) -> Any:
    if kind == "double":
        # Arithmetic on R's NA, a signalling NaN, would raise NumPy's warnings.
        values = _copy(bare)
        return np.where(np.isnan(values), np.nan, values)
    absent = _copy(missing).astype(bool)
    if kind == "character":
        texts = [None if gone else text for text, gone in zip(bare, absent, strict=True)]
        return np.array(texts, dtype=object if absent.any() else str)
    if kind == "complex":
        return np.array([complex(number) for number in bare], dtype=complex)
    values = _copy(bare)
    if absent.any():
        return np.where(absent, np.nan, values)
    return values.astype(bool if kind == "logical" else np.int64)


def _vector(values: Any, about: dict[str, Any], classes: list[str], labels: bool) -> Any:
    if "factor" in classes:
        codes = np.nan_to_num(values).astype(int) - 1
        return pd.Categorical.from_codes(codes, about["levels"], ordered="ordered" in classes)
    if "Date" in classes:
        values = np.floor(values).astype("datetime64[D]")
    elif "POSIXct" in classes:
        values = np.round(values * 1e6).astype("datetime64[us]")
    if "dim" in about:
        values = np.ascontiguousarray(values.reshape(about["dim"], order="F"))
    if labels and values.ndim == 1 and "names" in about:
        return pd.Series(values, index=about["names"])
    if labels and values.ndim == 2 and "dimnames" in about:
        return pd.DataFrame(values, *_entries(about["dimnames"]))
    return values


def _entries(value: Any) -> list[Any]:
    return list(value.values() if isinstance(value, dict) else value)


def _frame(names: list[str], entries: list[Any], index: Any) -> pd.DataFrame:
    # A column that is itself a matrix is spread out, as R prints it.
    parts = [pd.DataFrame(entry).reset_index(drop=True) for entry in entries]
    for name, part in zip(names, parts, strict=True):
        part.columns = [name] if part.shape[1] == 1 else [f"{name}.{c}" for c in part.columns]
    frame = pd.concat(parts, axis=1) if parts else pd.DataFrame()
    if index is None or np.array_equal(index, np.arange(1, len(frame) + 1)):
        return frame
    return frame.set_axis(index) if parts else frame


def _basis(fields: dict[str, Any]) -> fda.Basis:
    kind, count = fields["type"].item(), int(fields["nbasis"].item())
    ends = fields["rangeval"]
    params, dropind = (
        np.ravel([] if fields[key] is None else fields[key]) for key in ("params", "dropind")
    )
    if kind == "bspline":
        breaks = [ends[0], *params, ends[1]]
        basis = fda.create_bspline_basis(ends, count, count - len(params), breaks, dropind)
    elif kind == "fourier":
        basis = fda.create_fourier_basis(ends, count, params.item(), dropind)
    elif kind == "monom":
        basis = fda.create_monomial_basis(ends, count, params, dropind)
    elif kind == "const":
        basis = fda.create_constant_basis(ends)
    else:
        raise InputError(
            f"R's basis type {kind!r} is not supported. Evaluate the functions in R, and "
            "smooth them with a B-spline, Fourier, monomial or constant basis."
        )
    names = fields.get("names")
    if names is None or len(names) != count:
        return basis
    return replace(basis, names=tuple(map(str, names)))


def _fd(fields: dict[str, Any]) -> fda.Fd:
    labels = fields["fdnames"]
    return fda.Fd(
        fields["coefs"],
        fields["basis"],
        labels if isinstance(labels, dict | None) else list(labels),
    )


def _bifd(fields: dict[str, Any]) -> fda.Bifd:
    if fields["coefs"].ndim != 2:
        raise InputError("Only a bifd of one replicate and one variable is supported.")
    return fda.Bifd(fields["coefs"], fields["sbasis"], fields["tbasis"])


def _lfd(fields: dict[str, Any]) -> fda.Lfd:
    weights = _entries(fields.get("bwtlist") or [])
    # R spells a plain derivative out, with weights that are zero.
    plain = not any(getattr(weight, "fd", weight).coefs.any() for weight in weights)
    return fda.Lfd(int(fields["nderiv"].item()), () if plain else weights)


def _fdpar(fields: dict[str, Any]) -> fda.FdPar:
    lambda_, estimate = fields["lambda"].item(), fields["estimate"].item()
    return fda.FdPar(fields["fd"], fields["Lfd"], lambda_, estimate, fields.get("penmat"))


_BUILDERS = {"basisfd": _basis, "fd": _fd, "bifd": _bifd, "Lfd": _lfd, "fdPar": _fdpar}
