"""The paper's simulation designs, seeded, with the truth beside the data."""

from ._designs import Simulation, clustering_design, kriging_design, variogram_design

__all__ = ["Simulation", "clustering_design", "kriging_design", "variogram_design"]
