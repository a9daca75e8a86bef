# %% [markdown]
# # Coming from R
#
# You have a script that uses R's fda, fdasrvf and geofd. Does it give the same answers
# here? This tutorial carries an analysis of the Canadian temperatures over line by line,
# and then has R itself check the numbers.
#
# Three rules do most of the translating: dots become underscores, `lambda` becomes
# `lambda_`, and `x$field` becomes `x.field`. Curves stay in columns.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import spfdaelastic as sp
from spfdaelastic import fda, r_bridge
from spfdaelastic.mirror import fdasrvf, geofd

weather = sp.datasets.canadian_weather()
temperature, stations = weather.values, list(weather.sites.names)
day = np.arange(365) + 0.5

# %% [markdown]
# ## Smoothing and principal components, as in fda
#
# The classic analysis fits 65 Fourier functions to each station. Its penalty, harmonic
# acceleration, is zero for a yearly sinusoid, so it pulls a curve toward one. Generalised
# cross-validation (GCV) chooses how hard.
#
# ```r
# basis <- create.fourier.basis(c(0, 365), 65)
# accel <- vec2Lfd(c(0, (2 * pi / 365)^2, 0), c(0, 365))
# fits  <- lapply(10^(-2:6), function(l) smooth.basis(day, temperature, fdPar(basis, accel, l)))
# best  <- fits[[which.min(sapply(fits, function(fit) sum(fit$gcv)))]]
# pca   <- pca.fd(best$fd, 2)
# ```
#
# Each step below takes its module as an argument, so that we can hand it real R later.

# %%
lambdas = 10.0 ** np.arange(-2, 7)


def smooth_and_pca(fda):
    basis = fda.create_fourier_basis((0, 365), 65)
    accel = fda.vec2Lfd([0, (2 * np.pi / 365) ** 2, 0], (0, 365))
    fits = [fda.smooth_basis(day, temperature, fda.FdPar(basis, accel, lam)) for lam in lambdas]
    best = min(fits, key=lambda fit: fit.gcv.sum())
    return fits, best, fda.pca_fd(best.fd, 2)


fits, best, pca = smooth_and_pca(fda)
print(pca.summary())

_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
left.semilogx(lambdas, [fit.gcv.sum() for fit in fits], "o-")
left.set(xlabel="lambda", ylabel="GCV, summed over stations")
right.plot(day, pca.harmonics(day), label=pca.harmonics.names)
right.axhline(0, color="grey", linewidth=0.5)
right.set(xlabel="day", ylabel="principal component")
right.legend()
plt.show()

# %% [markdown]
# GCV is flat for small penalties and prefers almost none: neighbouring days share their
# weather, which GCV mistakes for signal. The first component is warmth all year, above all
# in winter; the second sets mild winters against warm summers.
#
# ## Alignment, as in fdasrvf
#
# Alignment compares slopes, so we take the smoothest of the fits. How do the seasons of
# St. Johns, on the Atlantic, run against those of Winnipeg, far inland?
#
# ```r
# f        <- eval.fd(day, fits[[9]]$fd)
# pair     <- pair_align_functions(f[, "Winnipeg"], f[, "St. Johns"], day)
# distance <- elastic.distance(f[, "Winnipeg"], f[, "St. Johns"], day)
# ```

# %%
f = fda.eval_fd(day, fits[-1].fd)
inland, coast = f[:, stations.index("Winnipeg")], f[:, stations.index("St. Johns")]
pair = fdasrvf.pair_align_functions(inland, coast, day)
distance = fdasrvf.elastic_distance(inland, coast, day)

_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.plot(day, inland, label="Winnipeg")
ax.plot(day, coast, label="St. Johns")
ax.plot(day, pair.f2tilde, "--", color="C1", label="St. Johns, aligned")
ax.set(xlabel="day", ylabel="temperature (°C)")
ax.legend()
plt.show()

swapped = fdasrvf.elastic_distance(coast, inland, day)
native = sp.elastic_distances(np.column_stack([inland, coast]), day).amplitude
print(f"mirror: {distance.Dy:.4f} one way, {swapped.Dy:.4f} the other")
print(f"native: {native[0, 1]:.4f} both ways")

# %% [markdown]
# The ocean delays both the coldest and the warmest weeks, and alignment takes that delay
# out. The two amplitude distances show what mirroring means: R interpolates after its
# search, so its distance depends on the order of the curves, and the mirror's does too.
# Use the mirror to reproduce R, and the native functions for new work.
#
# ## Kriging, as in geofd
#
# We hide The Pas, in Manitoba, and predict it from the other 34 stations.
#
# ```r
# i  <- which(stations == "The Pas")
# ok <- okfd(coords[i, , drop = FALSE], coords[-i, ], temperature[, -i], nbasis = 65,
#            argvals = day, cov.model = "exponential", fix.nugget = TRUE)
# ```

# %%
coords, hidden = weather.sites.coords, np.array(stations) == "The Pas"


def krige(geofd):
    options = {"nbasis": 65, "argvals": day, "cov_model": "exponential", "fix_nugget": True}
    return geofd.okfd(coords[hidden], coords[~hidden], temperature[:, ~hidden], **options)


ok = krige(geofd)
_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.plot(day, temperature[:, hidden], ".", markersize=3, color="grey", label="observed")
ax.plot(day, ok.krig_new_data, label="kriged")
ax.set(xlabel="day", ylabel="temperature (°C)", title="The Pas")
ax.legend()
plt.show()
error = np.sqrt(np.mean((ok.krig_new_data - temperature[:, hidden]) ** 2))
print(f"root mean squared error: {error:.2f} °C")

# %% [markdown]
# The Pas has neighbours on all sides, so it is an easy case. Like geofd, the mirror measures
# distance in degrees and leaves the factor 1/2 out of its variogram; `sp.OrdinaryKriging`
# uses kilometres and a true semivariance.
#
# ## What does R say?
#
# `r_bridge.fda`, `r_bridge.fdasrvf` and `r_bridge.geofd` have the same signatures and run R
# through rpy2. Where R or one of its packages is missing, this cell says so and shows numbers
# that were recorded from R.


# %%
def headline(fda, fdasrvf, geofd):
    _, best, pca = smooth_and_pca(fda)
    distance, ok = fdasrvf.elastic_distance(inland, coast, day), krige(geofd)
    return {
        "degrees of freedom": best.df,
        "share of the first component": pca.varprop[0],
        "amplitude distance": distance.Dy,
        "phase distance": distance.Dx,
        "variogram range": ok.trace_vari.cov_pars[1],
        "The Pas on 1 January": ok.krig_new_data[0, 0],
    }


table = pd.DataFrame({"Python": headline(fda, fdasrvf, geofd)})
try:
    table["R, live"] = headline(r_bridge.fda, r_bridge.fdasrvf, r_bridge.geofd)
except r_bridge.RUnavailableError as reason:
    print(f"R was not run. {reason}")
    print("Showing output RECORDED from R 4.2.2, fda 6.3.0, fdasrvf 2.4.4 and geofd 2.0.\n")
    table["R, recorded"] = [
        62.55130679,
        0.88463513,
        2.32060396,
        0.19589794,
        11.8740581,
        -19.9631343,
    ]
print(table.to_string(float_format="{:.8f}".format))

# %% [markdown]
# The closed-form results agree in every digit shown. The variogram's range, and so the
# prediction, differ slightly, because R's optimiser stops a little short of the minimum.
#
# ## Check your own data
#
# `cross_check` compares every mirrored function with R on any curves. At a terminal, it is
# `spfdaelastic check-r my_data.csv`, which fails on a mismatch. Here we give it a third of
# the stations, to keep R's share of the work short.

# %%
try:
    print(r_bridge.cross_check(weather[::3]).summary())
except r_bridge.RUnavailableError as reason:
    print(f"Nothing was checked. {reason}")

# %% [markdown]
# A row is "not checked" when its R package is missing, which is never a pass. "R inexact"
# marks a row where R approximates an integral or a minimum by more than the tolerance, and
# where R's own exact functions confirm our result. The page *R equivalents* has this table for
# two real data sets, and lists every known difference from R.
