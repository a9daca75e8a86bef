"""Draws peaks.png, the picture in the README."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import spfdaelastic as sp

days = np.linspace(90, 270, 181)
sites = sp.Sites.planar(x=[0, 1, 0, 1], y=[0, 0, 2, 2])
peaks, heights = np.array([152, 156, 204, 208]), np.array([1.1, 1.05, 0.9, 0.85])
data = sp.SpatialCurves(heights * np.exp(-(((days[:, None] - peaks) / 20) ** 2)), days, sites)
between = sp.Sites.planar(x=0.5, y=1)

figure, ax = plt.subplots(figsize=(8, 2.7), layout="constrained")
ax.plot(days, data.values, color="0.72", linewidth=1.2)
for label, method, style in (
    ("ordinary kriging", sp.OrdinaryKriging(), {"color": "#D55E00", "linestyle": "--"}),
    ("amplitude-phase kriging", sp.AmplitudePhaseKriging(), {"color": "#0072B2"}),
):
    ax.plot(days, method.fit(data).predict(between).values, label=label, linewidth=2.4, **style)
ax.text(134, 0.85, "southern\nsites", color="0.4", ha="right")
ax.text(224, 0.55, "northern\nsites", color="0.4")
ax.set(xlabel="day of the year", ylabel="simulated value", xlim=(90, 270), ylim=(0, 1.3))
ax.legend(title="Predicted halfway between", frameon=False, loc="upper right")
ax.spines[["top", "right"]].set_visible(False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
