# %% [markdown]
# # Clustering Canada
#
# Which of Canada's weather stations have the same kind of year, once latitude
# and longitude are allowed for? And do the stations with like swings of
# temperature also share their timing? We follow the analysis of Guo, Kurtek and
# Bharath: regress the 35 daily temperature curves on the coordinates, smooth the
# residuals, and cluster those.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import spfdaelastic as sp
from spfdaelastic import plotting

detrended = sp.datasets.canadian_weather().detrend(["lon", "lat"])
residuals = detrended.smooth(n_points=183, lambda_=1e-5)
plotting.plot_curve_map(residuals)
plt.show()

# %% [markdown]
# A residual shaped like a U is a mild winter and a cool summer, as on both
# coasts. A hump is the continental opposite.
#
# ## By amplitude
#
# `cluster` aligns every pair of curves, and multiplies their distance by a
# fitted variogram at the distance between the two stations. Neighbours thus
# count as more alike, which keeps clusters together on the map. It then merges
# the closest groups, step by step, into a tree. The paper cuts it into ten.

# %%
amplitude = sp.cluster(residuals, n_clusters=10, component="amplitude")
amplitude.plot()
plt.show()
print(amplitude.summary())

# %%
plotting.plot_cluster_curves(amplitude)
plt.show()

# %% [markdown]
# The Atlantic coast, the Pacific coast and the interior come apart, and the
# Arctic stations are mostly on their own. Charlottvl sits with Ontario because
# the source data place it there, although Charlottetown is on the Atlantic.
#
# ## How many clusters?
#
# A station's **silhouette** is near 1 when it is far closer to its own cluster
# than to the next, and near 0 when it could belong to either. `suggest` takes the
# cut with the best mean, and `cut` needs no new alignments.

# %%
amplitude.silhouettes(15).plot(marker="o", xlabel="Clusters", ylabel="Mean silhouette")
plt.show()
amplitude.cut(amplitude.suggest(15))

# %% [markdown]
# Two clusters, roughly coast against interior, score almost as well as thirteen,
# and no cut reaches 0.5. The structure is weak, and ten is a convenience.
#
# ## By phase, and by plain distance
#
# `recluster` reuses the alignments for the other components. "l2" compares the
# curves time by time, so it mixes amplitude, phase and level. The lower row of
# maps drops the spatial weights.

# %%
components = ["amplitude", "phase", "l2"]
_, axes = plt.subplots(2, 3, figsize=(15, 8), layout="constrained")
for row, spatial in zip(axes, (True, False), strict=True):
    for ax, component in zip(row, components, strict=True):
        result = amplitude.recluster(component=component, spatial=spatial)
        plotting.plot_cluster_map(result, names=False, ax=ax)
        ax.set_title(ax.get_title() + ("" if spatial else ", no spatial weights"))
plt.show()

# %% [markdown]
# Without weights, clusters scatter across the country. That is not an error:
# distant places can have like climates. Weight by space when you want regions,
# and do not when you want types. Compact weighted clusters are no evidence of
# regions, since the weights ask for them.
#
# ## What survives a change of smoothing?
#
# Elastic distances compare slopes, so they depend on the smoothing more than
# plain distances do. The paper makes three remarks on particular stations. We
# test each, from light smoothing to heavy.

# %%
rows = {}
for lambda_ in (1e-7, 1e-6, 1e-5, 1e-4, 1e-3):
    first = sp.cluster(detrended.smooth(n_points=183, lambda_=lambda_), 10)
    a, p, l2 = (first.recluster(component=c).to_frame()["cluster"] for c in components)
    rows[f"{lambda_:.0e}"] = {
        "amplitude parts Inuvik from the Yukon": a["Inuvik"] != a["Dawson"] == a["Whitehorse"],
        "phase joins those three": p["Inuvik"] == p["Dawson"] == p["Whitehorse"],
        "L² joins Resolute to Vancouver": l2["Resolute"] == l2["Vancouver"],
    }
pd.DataFrame(rows).rename_axis(columns="lambda_")

# %% [markdown]
# The first remark holds under light smoothing and the third under heavy, and the
# second at none of these. With 35 stations and ten clusters, the place of any one
# station is fragile. Report the groups that persist when you vary the smoothing.
