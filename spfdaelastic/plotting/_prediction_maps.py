"""A prediction on the map: who contributes to it, and its surface at one time."""

import datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from .._checks import one_of
from .._errors import InputError
from .._time import Argvals, resample, to_numbers
from ..kriging import Prediction
from ._maps import frame, write_labels
from ._predictions import has_phase, one_target
from ._style import BLUE, GREY, VERMILION, expect, legend, literal, panel, value_label

_LEAST_WEIGHT = 0.005
_MOST_LABELLED = 6


def plot_weights(
    prediction: Prediction, target: int | str = 0, *, component: str = "amplitude", ax: Any = None
) -> Axes:
    """Draw each site's kriging weight for one target, as the area of its marker.

    Parameters
    ----------
    prediction : Prediction
    target : int or str
        The target's position or name.
    component : {"amplitude", "phase"}
        Ordinary kriging has one set of weights, which both stand for.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(prediction, (Prediction,), "plot_weights")
    index, name = one_target(prediction, target)
    phase = one_of(component, "component", ("amplitude", "phase")) == "phase"
    weights = (prediction.phase_weights if phase else prediction.weights)[:, index]
    ax, sites = panel(ax, (7.5, 5.5)), prediction.data.sites
    points, place = frame(ax, sites, prediction.sites[index])
    areas = 8 + 500 * np.abs(weights) / np.abs(weights).max()
    entries = []
    for label, chosen, colour, marker in (
        ("Positive", weights >= _LEAST_WEIGHT, BLUE, "o"),
        ("Negative", weights <= -_LEAST_WEIGHT, VERMILION, "v"),
        (f"Within {_LEAST_WEIGHT} of 0", np.abs(weights) < _LEAST_WEIGHT, GREY, "."),
    ):
        if chosen.any():
            size = 16 if marker == "." else areas[chosen]
            ax.scatter(*points[chosen].T, s=size, color=colour, marker=marker, alpha=0.7, lw=0)
            entries.append((Line2D([], [], ls="", color=colour, marker=marker), label))
    (star,) = ax.plot(*place.T, "*", color="black", mec="white", ms=15)
    legend(ax, [(star, "Target"), *entries])
    top = np.argsort(-np.abs(weights))[:_MOST_LABELLED]
    top = top[np.abs(weights[top]) >= _LEAST_WEIGHT]
    texts = {int(i): f"{literal(sites.names[i], 20)}: {weights[i]:.2f}" for i in top}
    write_labels(ax, np.vstack([points, place]), texts, rise=3 + np.sqrt(areas) / 2, crowd=False)
    kind = component.capitalize() if has_phase(prediction) else "Kriging"
    ax.set_title(f"{kind} weights for {name}")
    return ax


def plot_surface(prediction: Prediction, time: Any = None, *, ax: Any = None) -> Axes:
    """Map the predicted values at one time, with the sites' own values on the same scale.

    Targets that form a grid, as from ``sites.grid(nx, ny)``, fill the map.
    Others are drawn as squares.

    Parameters
    ----------
    prediction : Prediction
    time : number, date or str, optional
        A time within the curves' span, such as ``"2018-07-01"``; values between
        two of their times are interpolated. By default the middle one.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(prediction, (Prediction,), "plot_surface")
    data, numbers = prediction.data, to_numbers(prediction.argvals)
    at, when = _moment(prediction.argvals, time)
    predicted, observed = (
        resample(values, numbers, np.array([at]))[0] for values in (prediction.values, data.values)
    )
    ax = panel(ax, (7.5, 5.5))
    points, targets = frame(ax, data.sites, prediction.sites)
    both = np.r_[predicted, observed]
    shade: dict[str, Any] = {"cmap": "viridis", "norm": Normalize(both.min(), both.max())}
    (xs, column), (ys, row) = (np.unique(c, return_inverse=True) for c in targets.T)
    area = float(np.clip(5000 / len(points), 4, 45))
    entries = [(Line2D([], [], ls="", marker="o", mfc="none", mec="black"), "Sites")]
    # A grid may have holes, as when the sea is masked out.
    if min(len(xs), len(ys)) > 2 and len(xs) * len(ys) <= 2.5 * len(targets):
        surface = np.full((len(ys), len(xs)), np.nan)
        surface[row, column] = predicted
        ax.pcolormesh(xs, ys, surface, shading="nearest", rasterized=True, **shade)
        ax.use_sticky_edges = False
        ax.margins(0.02)
    else:
        size = float(np.clip(20_000 / len(targets), 2, 90))
        ax.scatter(*targets.T, c=predicted, s=size, marker="s", rasterized=size < 5, **shade)
        entries.append((Line2D([], [], ls="", marker="s", color=GREY), "Targets"))
    dots = ax.scatter(*points.T, c=observed, s=area, edgecolor="white", lw=area / 40, **shade)
    ax.scatter(*points.T, s=1.4 * area, facecolor="none", edgecolor="black", lw=area / 80)
    ax.figure.colorbar(dots, ax=ax, label=value_label(data))
    legend(ax, entries, loc="upper right")
    ax.set_title(f"Prediction {when}")
    return ax


def _moment(argvals: Argvals, time: Any) -> tuple[float, str]:
    """Return a time on the scale of `to_numbers`, and in words."""
    if time is None:
        time = argvals[len(argvals) // 2]
    if argvals.dtype.kind != "M":
        if not isinstance(time, Real) or not argvals[0] <= time <= argvals[-1]:
            raise InputError(
                f"time must be a number from {argvals[0]:g} to {argvals[-1]:g}; got {time!r}."
            )
        return float(time), f"at time {float(time):g}"
    first, last = pd.Timestamp(argvals[0]), pd.Timestamp(argvals[-1])
    moment = pd.NaT
    if isinstance(time, str | datetime.date | np.datetime64):
        # Only ISO dates, since 03/04/2018 has two readings.
        moment = pd.to_datetime(time, format="ISO8601", utc=True, errors="coerce").tz_localize(None)
    if not first <= moment <= last:
        raise InputError(
            f"time must be a date from {first} to {last}, written as '{last:%Y-%m-%d}'; "
            f"got {time!r}."
        )
    day = pd.Timedelta(days=1)
    form = "on %Y-%m-%d" if last - first > 30 * day else "at %Y-%m-%d %H:%M"
    return (moment - first) / day, moment.strftime(form)
