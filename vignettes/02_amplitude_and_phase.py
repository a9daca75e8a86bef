# %% [markdown]
# # Amplitude and phase
#
# What does a typical curve look like, when every site goes through the same
# events at its own pace? Curves differ in two ways. **Amplitude** is what
# happens: how many peaks there are, and how high. **Phase** is when it happens.
# This tutorial separates the two, and shows how the separation can go too far.
#
# We start with simulated curves, since their truth is known. Each has two peaks
# of about 5, and a clock that runs fast or slow.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import spfdaelastic as sp

sim = sp.simulate.variogram_design(n_sites=25, noise=0, seed=1)
curves, t = sim.data.values, sim.data.argvals
sim.data.plot()
plt.show()

# %% [markdown]
# ## Aligning two curves
#
# To align $f_2$ to $f_1$ is to find the warp $\gamma$ of time for which
# $f_2(\gamma(t))$ best matches $f_1(t)$. Matching the values would reward
# squeezing an unwanted peak to nothing, so the elastic method matches
# square-root slopes, $q = \mathrm{sign}(f')\sqrt{|f'|}$, whose norm no warp can
# change. The mismatch that remains is the **amplitude distance**, and the size
# of the warp is the **phase distance**. Both ignore a curve's overall level.

# %%
early, late = np.argmax(sim.phases), np.argmin(sim.phases)
pair = sp.align(curves[:, early], curves[:, late], t)
pair.plot()
plt.show()
pair

# %% [markdown]
# The right panel shows the warp as a delay, $\gamma(t) - t$. These are the
# fastest and the slowest site, and at worst one runs a third of the period behind
# the other. The peaks now match. The last descent does not quite, because the
# aligner stretches time at most sevenfold (`max_step`).
#
# ## The mean of many
#
# Averaging time by time mixes one site's peak with another's trough. The
# **Karcher mean** aligns all the curves to a common template as it averages.

# %%
mean = sp.karcher_mean(curves, t)
mean.plot()
plt.show()

second_half = t > 0.5
pd.Series(
    {
        "truth": sim.coefficients.mean(),
        "pointwise mean": curves.mean(axis=1)[second_half].max(),
        "Karcher mean": mean.mean[second_half].max(),
    },
    name="height of the second peak",
).round(2)

# %% [markdown]
# The pointwise mean has a second peak far lower than any site's. The Karcher
# mean recovers it. Ordinary kriging is a weighted pointwise mean, so it flattens
# peaks in the same way.
#
# ## Over-alignment
#
# The aligner always finds a warp, whether or not timing differs. Here are noisy
# curves with **no** phase variation at all, smoothed far too little. Every delay
# that it reports is false.

# %%
still = sp.simulate.kriging_design("bspline", phase_spread=0, seed=1).data
rough = still.smooth(lambda_=1e-6)
sp.karcher_mean(rough.values, t).plot()
plt.show()

# %% [markdown]
# Bumps of noise have been lined up into sharp features that the true curves,
# which are smooth, do not have. Two things restrain the aligner: smoothing, and
# a `penalty` on warping. Below is the root mean square of the false delays, as a
# share of the period. The last row is the price: how much of the real delay
# between our first two curves is still found.

# %%
penalties = [0, 1, 10, 100]


def typical_delay(gamma):
    return np.sqrt(np.mean((gamma.T - t) ** 2))


def false_delays(data):
    return [typical_delay(sp.karcher_mean(data.values, t, penalty=p).gamma) for p in penalties]


real = [sp.align(curves[:, early], curves[:, late], t, penalty=p).gamma for p in penalties]
table = {
    "false delay, smoothed too little": false_delays(rough),
    "false delay, smoothed by GCV": false_delays(still.smooth()),
    "real delay found": [typical_delay(gamma) for gamma in real],
}
pd.DataFrame(table, index=pd.Index(penalties, name="penalty")).T.round(3)

# %% [markdown]
# Smoothing removes the ripples, but here the false delays grow: these curves
# differ in shape, and with no bumps to hold it, a warp passes that off as timing.
# A penalty of 10 cuts the false delays under 0.03 and keeps most of the real one.
# A penalty of 100 loses that altogether. No setting is right for all data, so
# do not read a warp as a measurement unless the curves share their features.
#
# ## Is there phase in Canadian temperatures?
#
# Temperature peaks in summer everywhere, but the sea delays the seasons.

# %%
canada = sp.datasets.canadian_weather().smooth(n_points=183, lambda_=1e-4)
seasons = sp.karcher_mean(canada.values, canada.argvals, penalty=0.1)
axes = seasons.plot(label="Temperature (°C)")
for ax in axes:
    ax.set_xlabel("Day of the year")
axes[2].set_ylabel("Delay (days)")
plt.show()

identity = np.linspace(0, 1, 183)[:, None]
delay = pd.Series(364 * (seasons.gamma - identity).mean(axis=0), canada.sites.names, name="days")
delay.sort_values().iloc[[0, 1, 2, -3, -2, -1]].round(1)

# %% [markdown]
# The latest stations are on the eastern coasts, and the earliest lie inland in
# the west. But the mean delays are under two weeks, and the curves before and
# after alignment look much alike: these data vary mostly in amplitude. Expect
# little gain from aligning such curves, and check by cross-validation.
#
# Every warp holds the first and last time fixed, so a delay cannot be seen at
# either end. Choose a period that starts and ends when little is happening.
