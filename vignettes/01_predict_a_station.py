# %% [markdown]
# # Predicting a weather station, in ten minutes
#
# Suppose that The Pas, in Manitoba, had no weather station. Could we tell its year of
# temperatures from the rest of Canada's, and how far off would we be? We hide the station,
# predict it, and look.

# %%
import numpy as np

import spfdaelastic as sp
from spfdaelastic import plotting

raw = sp.datasets.canadian_weather()
print(raw)
plotting.plot_curves(raw, by="lat")

# %% [markdown]
# These are Ramsay and Silverman's 35 stations, each day averaged over 1960 to 1994. Curves
# are columns: `raw.values` has a row per day. For your own numbers, use
# `sp.SpatialCurves(values, times, sp.Sites.geographic(lon=..., lat=...))` or
# `sp.read_curves(path)`.
#
# ## Smooth
#
# The method compares slopes, and the slope from one day to the next is mostly noise. So we
# smooth first. Left to itself, `smooth` keeps the weather that 35 years have not averaged
# out; we want the seasons, and ask for more smoothing.

# %%
curves = raw.smooth(n_points=101, lambda_=1e-4)
print(curves.report.summary())
plotting.plot_curve_map(curves)

# %% [markdown]
# ## Fit
#
# Kriging predicts with a weighted average of the sites. The weights come from a *variogram*,
# which says how unlike two sites are at each distance. Amplitude-phase kriging does this
# twice: once for the curves' shape and size, with their timing taken out, and once for the
# timing.

# %%
hidden = np.array(curves.sites.names) == "The Pas"
fit = sp.AmplitudePhaseKriging().fit(curves[~hidden])
print(fit.summary())

# %% [markdown]
# ## Predict

# %%
prediction = fit.predict(curves.sites[hidden])
truth = curves.values[:, hidden]

ax = plotting.plot_prediction(prediction, level=0.9, show="curve")
ax.plot(curves.argvals, truth, "k--")
ax.set_title("The Pas: predicted, and observed (dashed)")
plotting.plot_weights(prediction)

# %%
lower, upper = prediction.band(0.9)
print(f"Largest error: {np.abs(prediction.values - truth).max():.1f} °C")
print(f"Mean width of the band: {(upper - lower).mean():.1f} °C")
print("The band holds the whole curve:", ((lower <= truth) & (truth <= upper)).all())

# %% [markdown]
# The prediction leans on the nearest stations, and follows the truth closely. The band is far
# wider than this error. It is meant to hold the whole curve at nine new sites in ten, and it
# learned from stations on coasts and in mountains too, which are harder than the prairie.
#
# ## Was that luck?
#
# In part: The Pas, with neighbours all round it, turns out to be the easiest of the 35.
# Cross-validation hides each station in turn, and fits everything again
# without it. E5 is the mean squared error in °C², E3 the error in shape and size once timing is
# set aside, and E4 the error in timing.

# %%
methods = {
    "ordinary": sp.OrdinaryKriging(),
    "amplitude-phase": sp.AmplitudePhaseKriging(),
    "with a trend": sp.AmplitudePhaseKriging(trend=["lon", "lat"]),
}
comparison = sp.compare(methods, curves)
print(comparison.summary())
comparison.plot(sites=["The Pas", "Pr. Rupert", "Resolute"])

# %% [markdown]
# Amplitude-phase kriging has the smaller squared error, but read the standard errors: much of
# the gain comes from a few remote stations such as Resolute. Nor does it owe much to alignment.
# Timing is a small part of the variation, as the fit's summary said; what helps most
# here is a better fitted variogram, and a trend. The next tutorial shows curves whose timing
# does vary. When in doubt, `sp.AutoKriging()` makes this comparison for you.
