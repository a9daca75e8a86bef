"""Where curves are observed, and how far apart those places are."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from .._checks import Array, Indices, as_floats, as_int, frozen, listed
from .._errors import InputError

_EARTH_RADIUS_KM = 6371.0088
_MOST_DISTANCES = 400_000_000
_MOST_GRID_POINTS = 25_000_000


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Sites:
    """Named places with a metric. Build them with :meth:`geographic` or :meth:`planar`.

    Index by position, slice, mask or name to get some of them.

    Attributes
    ----------
    coords : ndarray, shape (n, 2)
        Longitude and latitude in degrees, or x and y.
    is_geographic : bool
        Whether distance is the chord through the globe, in km, or Euclidean.

    Examples
    --------
    >>> sites = Sites.planar(x=[0, 3], y=[0, 4], names=["a", "b"])
    >>> float(sites.distances()[0, 1])
    5.0
    """

    coords: Array
    is_geographic: bool
    _names: tuple[str, ...] | None
    _covariates: dict[str, Array]

    def __init__(self) -> None:
        raise InputError("Use Sites.geographic(lon=, lat=) or Sites.planar(x=, y=).")

    @classmethod
    def _build(
        cls,
        coords: Array,
        geographic: bool,
        names: tuple[str, ...] | None,
        covariates: dict[str, Array],
    ) -> "Sites":
        sites = object.__new__(cls)
        vars(sites).update(
            coords=frozen(coords), is_geographic=geographic, _names=names, _covariates=covariates
        )
        return sites

    @classmethod
    def geographic(
        cls,
        *,
        lon: Any,
        lat: Any,
        names: Iterable[Any] | None = None,
        covariates: Mapping[str, Any] | None = None,
    ) -> "Sites":
        """Place sites on the globe.

        Distance is the chord in km, for which every variogram model stays valid.

        Parameters
        ----------
        lon, lat : array_like, shape (n,)
            Degrees east (-180 to 360) and north.
        names : iterable, optional
            A distinct name for each site; by default its position.
        covariates : mapping or DataFrame, optional
            Numbers known at each site, such as elevation, for use in a trend.
        """
        sites = cls._checked({"lon": lon, "lat": lat}, True, names, covariates)
        east, north = sites.coords.T
        for label, wrong, bounds, column in (
            ("lon", (east < -180) | (east > 360), "-180 to 360", east),
            ("lat", np.abs(north) > 90, "-90 to 90", north),
        ):
            if wrong.any():
                at = int(np.argmax(wrong))
                cause = (
                    "These look like projected coordinates in metres or km: use Sites.planar."
                    if np.abs(sites.coords).max() > 360
                    else "Are longitude and latitude swapped?"
                )
                raise InputError(
                    f"{label} of site {sites.names[at]!r} is {column[at]:g}, outside {bounds} "
                    f"degrees. {cause}"
                )
        return sites

    @classmethod
    def planar(
        cls,
        *,
        x: Any,
        y: Any,
        names: Iterable[Any] | None = None,
        covariates: Mapping[str, Any] | None = None,
    ) -> "Sites":
        """Place sites on a plane, with Euclidean distance in the units of `x` and `y`.

        `names` and `covariates` are as in :meth:`geographic`.
        """
        return cls._checked({"x": x, "y": y}, False, names, covariates)

    @classmethod
    def _checked(
        cls, axes: dict[str, Any], geographic: bool, names: Any, covariates: Any
    ) -> "Sites":
        extra = {} if covariates is None else {str(k): v for k, v in covariates.items()}
        if clash := sorted(set(extra) & set(axes)):
            raise InputError(f"The covariate {listed(clash)} has the name of a coordinate.")
        columns = {k: np.atleast_1d(as_floats(v, k)) for k, v in (axes | extra).items()}
        first = next(iter(axes))
        n = len(columns[first])
        for key, column in columns.items():
            if column.ndim != 1 or n == 0:
                raise InputError(f"{key} must list one number per site; got shape {column.shape}.")
            if len(column) != n:
                raise InputError(f"{key} has {len(column)} entries, but {first} has {n}.")
        coords = np.column_stack([columns.pop(key) for key in axes])
        sites = cls._build(
            coords, geographic, _as_names(names, n), {k: frozen(v) for k, v in columns.items()}
        )
        if not np.isfinite(coords).all():
            bad = sites._listed(~np.isfinite(coords).all(axis=1))
            raise InputError(f"Site {bad} has a missing or infinite coordinate.")
        return sites

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each site."""
        return self._names or tuple(map(str, range(len(self))))

    @property
    def covariates(self) -> dict[str, Array]:
        """The covariates by name, each of shape (n,)."""
        return dict(self._covariates)

    @property
    def lon(self) -> Array:
        """Longitudes of geographic sites."""
        return self._coordinate("lon")

    @property
    def lat(self) -> Array:
        """Latitudes of geographic sites."""
        return self._coordinate("lat")

    @property
    def x(self) -> Array:
        """First coordinates of planar sites."""
        return self._coordinate("x")

    @property
    def y(self) -> Array:
        """Second coordinates of planar sites."""
        return self._coordinate("y")

    def distances(self, other: "Sites | None" = None) -> Array:
        """Return the distances to `other`, or among these sites, shape (n, n_other)."""
        other = self if other is None else self._comparable(other, "other")
        if len(self) * len(other) > _MOST_DISTANCES:
            raise InputError(
                f"{len(self):,} by {len(other):,} distances exceed the limit of "
                f"{_MOST_DISTANCES:,}. Ask for them in blocks, as in sites[:1000].distances(sites)."
            )
        return cdist(self._points, other._points)

    def grid(self, nx: int, ny: int) -> "Sites":
        """Return `nx` by `ny` sites over the bounding box, the first coordinate fastest."""
        nx, ny = as_int(nx, "nx", 1), as_int(ny, "ny", 1)
        if nx * ny > _MOST_GRID_POINTS:
            raise InputError(
                f"A grid of {nx * ny:,} sites exceeds the limit of {_MOST_GRID_POINTS:,}. "
                "Use a coarser grid, or map the region in tiles."
            )
        across, up = (
            np.linspace(c.min(), c.max(), n) if n > 1 else np.array([(c.min() + c.max()) / 2])
            for c, n in ((self._eastings, nx), (self.coords[:, 1], ny))
        )
        if self.is_geographic and across[-1] > 360:
            across = across - 360
        coords = np.column_stack([np.tile(across, ny), np.repeat(up, nx)])
        return self._build(coords, self.is_geographic, None, {})

    def __len__(self) -> int:
        return len(self.coords)

    def __getitem__(self, key: Any) -> "Sites":
        index = self._positions(key)
        names = tuple(self._names[i] if self._names else str(i) for i in index)
        covariates = {k: frozen(v[index]) for k, v in self._covariates.items()}
        return self._build(self.coords[index], self.is_geographic, names, covariates)

    def __repr__(self) -> str:
        kind = "geographic" if self.is_geographic else "planar"
        return f"Sites({len(self):,} {kind}: {self._listed(np.ones(len(self), bool), 3)})"

    def _listed(self, mask: Any, most: int = 5) -> str:
        """Name the sites under `mask`, for a message."""
        index = np.flatnonzero(mask)
        return listed([self._names[i] for i in index] if self._names else index, most)

    def _positions(self, key: Any) -> Indices:
        """Turn positions, a slice, a mask or names into distinct positions."""
        every = np.arange(len(self))
        if not isinstance(key, slice):
            key = np.atleast_1d(np.asarray(key))
            if key.dtype.kind in "UO":
                where = {name: i for i, name in enumerate(self.names)}
                if unknown := [name for name in key if name not in where]:
                    raise InputError(
                        f"No site is named {listed(unknown)}. The names are {listed(self.names)}."
                    )
                key = np.array([where[name] for name in key], dtype=np.intp)
            elif key.size == 0:
                key = key.astype(np.intp)
        index = every[key]
        if index.ndim != 1 or len(index) == 0:
            raise InputError("The selection must be a flat list of at least one site.")
        if len(np.unique(index)) < len(index):
            raise InputError("The selection names a site twice.")
        return index

    @property
    def _axes(self) -> tuple[str, str]:
        return ("lon", "lat") if self.is_geographic else ("x", "y")

    def _coordinate(self, name: str) -> Array:
        if name not in self._axes:
            raise AttributeError(f"These sites have {' and '.join(self._axes)}, not {name}.")
        return self.coords[:, self._axes.index(name)]

    @cached_property
    def _points(self) -> Array:
        """Points whose Euclidean distances are the sites' distances."""
        if not self.is_geographic:
            return self.coords
        lon, lat = np.radians(self.lon % 360), np.radians(self.lat)
        unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return _EARTH_RADIUS_KM * unit

    @cached_property
    def _eastings(self) -> Array:
        """First coordinates, with longitudes unbroken across the network."""
        if not self.is_geographic:
            return self.x
        ordered = np.sort(self.lon % 360)
        gaps = np.diff(ordered, append=ordered[0] + 360)
        if np.ptp(self.lon) <= 360 - gaps.max() + 1e-9:
            return self.lon
        west = ordered[(np.argmax(gaps) + 1) % len(ordered)]
        unbroken = west + (self.lon % 360 - west) % 360
        return unbroken - 360 if unbroken.max() > 360 else unbroken

    def _design(self, names: Sequence[str], like: "Sites | None" = None) -> Array:
        """Return the named coordinates and covariates as columns.

        Longitudes take the branch that `like`, the training network, lies on.
        """
        known = dict(zip(self._axes, (self._eastings, self.coords[:, 1]), strict=True))
        if like is not None and self.is_geographic:
            middle = (like._eastings.min() + like._eastings.max()) / 2
            known["lon"] = self.lon - 360 * np.round((self.lon - middle) / 360)
        known |= self._covariates
        if unknown := [name for name in names if name not in known]:
            raise InputError(
                f"The sites have no {listed(unknown)}; they have {listed(list(known), 12)}. "
                "Give a covariate to Sites with covariates={name: values}."
            )
        design = np.array([known[name] for name in names]).reshape(len(names), len(self)).T
        for name, column in zip(names, design.T, strict=True):
            if not np.isfinite(column).all():
                bad = self._listed(~np.isfinite(column))
                raise InputError(f"The covariate {name!r} is missing or infinite at site {bad}.")
        return design

    def _comparable(self, other: Any, name: str) -> "Sites":
        """Return `other` if it shares this metric."""
        builder = "geographic(lon=, lat=)" if self.is_geographic else "planar(x=, y=)"
        if not isinstance(other, Sites):
            raise InputError(
                f"{name} must be Sites, not {type(other).__name__}. Use Sites.{builder}."
            )
        if other.is_geographic != self.is_geographic:
            raise InputError(
                f"Geographic and planar sites cannot be mixed: build {name} with Sites.{builder}."
            )
        return other


def _as_names(names: Any, n: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    labels = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(labels) != n:
        raise InputError(f"names has {len(labels)} entries for {n} sites.")
    if len(set(labels)) < n:
        repeated = [name for name, count in Counter(labels).items() if count > 1]
        raise InputError(f"Site names must differ, but {listed(repeated)} is repeated.")
    return labels
