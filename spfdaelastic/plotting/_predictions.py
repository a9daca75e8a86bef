"""A predicted curve, with its amplitude, its phase and their bands."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._checks import Array, one_of
from .._errors import InputError
from ..kriging import Prediction
from ._curves import shift_axes, shifts
from ._style import (
    BLUE,
    GREY,
    VERMILION,
    bundle,
    expect,
    legend,
    literal,
    panels,
    positions,
    time_axis,
    value_label,
)

_NEIGHBOURS = 5
_SHOWN = ("all", "curve", "amplitude", "phase")


def one_target(prediction: Prediction, target: int | str) -> tuple[int, str]:
    """Return a target's position, and its name for a title."""
    sites = prediction.sites
    found = positions(sites, target, "target")
    if len(found) > 1:
        raise InputError(f"target must be one name or position; got {len(found):,}.")
    index = int(found[0])
    if sites._names is None:
        return index, "({:.6g}, {:.6g})".format(*sites.coords[index])
    return index, literal(sites.names[index], 26)


def has_phase(prediction: Prediction) -> bool:
    """Tell whether the method separated timing, which ordinary kriging does not."""
    return bool(prediction.iterations.any())


def plot_prediction(
    prediction: Prediction,
    target: int | str = 0,
    *,
    level: float | None = None,
    show: str | None = None,
    ax: Any = None,
) -> Any:
    """Draw one predicted curve over those of its nearest sites, then its amplitude and phase.

    The phase is drawn as the delay γ(t) - t: above zero, the amplitude's
    feature at t is predicted to come that much later.

    Parameters
    ----------
    prediction : Prediction
    target : int or str
        The target's position or name.
    level : float, optional
        Also draw simultaneous bands of this level, for the curve and its timing.
    show : {"all", "curve", "amplitude", "phase"}, optional
        Three panels, or one of them. By default all three, but only the curve
        for ordinary kriging or when `ax` is a single Axes.
    ax : matplotlib.axes.Axes, or 3 of them, optional

    Returns
    -------
    matplotlib.axes.Axes, or an ndarray of 3 of them
    """
    expect(prediction, (Prediction,), "plot_prediction")
    index, name = one_target(prediction, target)
    if show is None:
        three = has_phase(prediction) if ax is None else np.size(ax) > 1
        show = "all" if three else "curve"
    parts = _SHOWN[1:] if one_of(show, "show", _SHOWN) == "all" else (show,)
    if level is not None and show == "amplitude":
        raise InputError("level has no effect here: the curve and the phase have bands.")
    # The bands come first, so that a level that is refused leaves no empty figure behind.
    bands: dict[str, list[Array]] = {}
    if level is not None and "curve" in parts:
        bands["curve"] = [bound[:, index] for bound in prediction.band(level)]
    if level is not None and "phase" in parts and (has_phase(prediction) or show == "phase"):
        bounds = np.column_stack([bound[:, index] for bound in prediction.timing_band(level)])
        bands["phase"] = list(shifts(bounds, prediction.argvals).T)

    axes = panels(ax, len(parts), size=(4.4, 3.8) if show == "all" else (7.0, 4.4))
    for one, part in zip(axes, parts, strict=True):
        x, entries = _DRAW[part](one, prediction, index)
        if part in bands:
            band = one.fill_between(x, *bands[part], color=BLUE, alpha=0.18, lw=0, zorder=0)
            entries.append((band, f"{100 * (level or 0):g}% band"))
        legend(one, entries)
        title = "Prediction" if part == "curve" else part.capitalize()
        one.set_title(f"{title} at {name}" if one is axes[0] else title)
    if show == "all" and ax is None:
        axes[1].sharey(axes[0])
        axes[0].autoscale_view()
    return axes if show == "all" else axes[0]


Drawn = tuple[Array, list[tuple[Artist, str]]]


def _curve(ax: Axes, prediction: Prediction, index: int) -> Drawn:
    data = prediction.data
    x = time_axis(ax, prediction.argvals)
    near = np.argsort(prediction.sites[index].distances(data.sites)[0])[:_NEIGHBOURS]
    others = bundle(ax, x, data.values[:, near], GREY, linewidths=0.7, zorder=1)
    (line,) = ax.plot(x, prediction.values[:, index], color=BLUE, lw=2)
    ax.set_ylabel(value_label(data))
    return x, [(line, "Prediction"), (others, f"{len(near)} nearest sites")]


def _amplitude(ax: Axes, prediction: Prediction, index: int) -> Drawn:
    x = time_axis(ax, prediction.argvals)
    (timed,) = ax.plot(x, prediction.values[:, index], color=BLUE, lw=1)
    (line,) = ax.plot(x, prediction.amplitude[:, index], color=VERMILION, lw=2, ls="--")
    ax.set_ylabel(value_label(prediction.data))
    return x, [(line, "Amplitude"), (timed, "With its timing")]


def _phase(ax: Axes, prediction: Prediction, index: int) -> Drawn:
    x = shift_axes(ax, prediction.argvals)
    (line,) = ax.plot(x, shifts(prediction.gamma[:, [index]], prediction.argvals), color=BLUE, lw=2)
    return x, [(line, "Predicted delay")]


_DRAW = {"curve": _curve, "amplitude": _amplitude, "phase": _phase}
