# %% [markdown]
# # Kriging ozone from a raw file
#
# What was the ozone like in summer 1987 in towns far from any monitor, and how sure can
# we be? This tutorial goes from a monitoring network's file to a predicted curve with a
# band, a map, and a table to pass on.
#
# The data are real: daily 8-hour ozone at 153 sites in the US Midwest, from the US EPA by
# way of `ozone2` in R's fields package (Nychka and others). So that the tutorial runs
# offline, we first write them out the way a network would send them: a title, a row per
# reading, American dates, and -999 where a monitor was down.

# %%
import tempfile
from pathlib import Path

import numpy as np

import spfdaelastic as sp
from spfdaelastic import plotting

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
path = folder / "ozone.csv"

rows = sp.datasets.midwest_ozone().to_frame()[["time", "site", "value", "lat", "lon"]]
rows.columns = ["Date", "Site ID", "Ozone (ppb)", "SITE_LATITUDE", "SITE_LONGITUDE"]
table = rows.to_csv(index=False, date_format="%m/%d/%Y", float_format="%.3f", na_rep="-999")
path.write_text("Daily ozone, summer 1987\n\n" + table)
print(*path.read_text().splitlines()[:6], sep="\n")

# %% [markdown]
# ## Read it
#
# The reader finds the header and recognises the columns. It does not guess what -999 means.

# %%
try:
    sp.read_curves(path)
except sp.InputError as error:
    print(error)

# %% [markdown]
# We say that it is a code. We also keep only the sites that measured on nine days in ten,
# and those around Lake Michigan, where our towns lie. Read the report: it lists every
# decision that was made for you.

# %%
raw = sp.read_curves(path, missing=-999, min_coverage=0.9, bbox=(-89.5, 41, -85, 44.5))
print(raw.report)
raw.plot()

# %% [markdown]
# ## Smooth it
#
# Kriging needs whole curves, and alignment needs smooth ones, since it works on slopes.
# A smoothing spline gives both. From here on, "the truth" is a site's smoothed curve, which
# follows episodes of several days, and not the reading of a single day: compare the
# height of the June peak in the two plots. The warning names the sites at which a long gap
# was bridged.

# %%
smooth = raw.smooth()
print(smooth.report.summary())
smooth.plot()

# %% [markdown]
# ## Choose a method by its errors
#
# Ordinary kriging averages the neighbours' curves day by day. Amplitude-phase kriging first
# aligns their peaks, then predicts the peaks' size and their timing separately. That pays
# when peaks arrive at different times in different places. To see whether they do, we hide
# a fifth of the sites at a time, predict them, and check the 90% bands on the way.

# %%
methods = {"ordinary": sp.OrdinaryKriging(), "amplitude-phase": sp.AmplitudePhaseKriging()}
comparison = sp.compare(methods, smooth, folds=5, level=0.9)
print(comparison.summary())

# %% [markdown]
# Alignment does not pay here: amplitude-phase kriging is no better on E5, the plain squared
# error. The plots show why. One weather system brings an episode to all these sites within
# a day or so, and there is little to align. Both methods' bands hold about as many curves
# as they promise. We take the simpler method.

# %%
fit = sp.OrdinaryKriging().fit(smooth)
print(fit.summary())

# %% [markdown]
# ## Predict, with a band
#
# The band is calibrated on the errors made when each site is left out. It is simultaneous:
# it should hold the whole curve at nine new sites in ten, which makes it wider than a band
# for each day on its own.

# %%
towns = sp.Sites.geographic(lon=[-88.75, -85.59], lat=[41.93, 42.29], names=["DeKalb", "Kalamazoo"])
prediction = fit.predict(towns)
plotting.plot_prediction(prediction, target="DeKalb", level=0.9)
plotting.plot_weights(prediction, target="DeKalb")

# %%
lower, upper = prediction.band(0.9)
for i, town in enumerate(towns.names):
    peak = prediction.values[:, i].argmax()
    day = np.datetime_as_string(prediction.argvals[peak], "D")
    print(
        f"{town}: highest on {day}, at {prediction.values[peak, i]:.0f} ppb "
        f"(band {lower[peak, i]:.0f} to {upper[peak, i]:.0f})"
    )

# %% [markdown]
# The timing of the episodes is clear, but their height is not: the band is wide. The nearest
# monitors are about 40 and 70 km away, and a few sites differ much even from close
# neighbours. The band knows nothing of ozone, so it may dip below zero.
#
# ## Map the worst episode
#
# A map is a prediction on a grid, seen at one time. We take the time at which the
# network's mean was highest.

# %%
surface = fit.predict(smooth.sites.grid(20, 20))
worst = smooth.argvals[smooth.values.mean(axis=1).argmax()]
plotting.plot_surface(surface, time=worst)

# %% [markdown]
# Trust the map near the circles. No monitor stands on the lake, and kriging knows nothing
# of water, so the values there only blend the two shores.
#
# ## Pass it on
#
# The suffix sets the format: `.csv`, `.nc` for NetCDF or `.rds` for R.

# %%
prediction.save(folder / "towns.csv", level=0.9)
print(sp.read_curves(folder / "towns.csv"))
scratch.cleanup()
prediction.to_frame(level=0.9)[["site", "time", "value", "lower", "upper"]].head()

# %% [markdown]
# ## With your own download
#
# On the US EPA's AirData site, choose "Download Daily Data", then a pollutant, a year and
# a state, and save the CSV file. Its columns need no options:
#
# ```python
# raw = sp.read_curves("ad_viz_plotval_data.csv", trim=True)
# ```
#
# `trim=True` matters for ozone. In many states most monitors run only from March to
# October, and it keeps the period that most sites measured, so that no winter is made up.
# The command line trims, smooths, predicts and plots in one step:
#
# ```sh
# spfdaelastic krige ad_viz_plotval_data.csv --at -74.4,40.3 --out out
# ```
