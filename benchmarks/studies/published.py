"""The figures in the paper's tables."""

# E1 to E5, each for amplitude-phase and then ordinary kriging; E4 is times 100.
# The keys are the basis, B, and the range in multiples of the square root of 2.
KRIGING = {
    "grid": {
        ("bspline", 0.5, 2): (1.53, 1.19, 221, 225, 2.32, 2.44, 9.95, 9.69, 2.60, 1.83),
        ("bspline", 1.0, 2): (1.64, 1.53, 311, 355, 2.44, 3.14, 12.20, 14.80, 3.53, 2.64),
        ("bimodal", 0.5, 2): (1.08, 2.46, 45, 90, 0.56, 1.03, 1.51, 1.76, 11.00, 9.38),
        ("bimodal", 1.0, 2): (1.34, 7.25, 152, 400, 0.84, 3.99, 4.58, 7.65, 25.40, 17.70),
    },
    "scattered": {
        ("bspline", 0.5, 2): (1.18, 0.88, 237, 233, 1.87, 2.04, 8.49, 8.24, 2.15, 1.43),
        ("bspline", 0.5, 3): (0.86, 0.62, 212, 205, 1.73, 1.71, 6.70, 6.12, 1.64, 0.99),
        ("bspline", 1.0, 2): (1.20, 1.11, 239, 274, 2.03, 2.46, 9.75, 11.10, 2.81, 2.13),
        ("bspline", 1.0, 3): (0.92, 0.86, 228, 242, 1.84, 2.12, 9.40, 9.84, 2.32, 1.63),
        ("bimodal", 0.5, 2): (1.00, 1.44, 36, 56, 0.45, 0.69, 1.26, 1.41, 7.00, 5.34),
        ("bimodal", 0.5, 3): (0.78, 1.04, 32, 44, 0.41, 0.53, 1.11, 1.17, 6.66, 4.32),
        ("bimodal", 1.0, 2): (1.17, 5.38, 215, 383, 0.81, 2.90, 4.01, 5.47, 21.00, 13.80),
        ("bimodal", 1.0, 3): (1.02, 4.70, 194, 350, 0.74, 2.47, 3.76, 4.73, 23.00, 14.00),
    },
}

# Laid out as above, and all times 1000. The keys are the smoothing parameters that the paper's
# text implies; its table prints them ten times larger.
OZONE = {
    1e-4: (4.71, 4.83, 1.59e-3, 1.83e-3, 3.32, 3.98, 70.26, 76.69, 6.64, 6.67),
    3e-4: (4.17, 4.98, 7.41e-4, 8.01e-4, 1.96, 2.23, 46.80, 53.64, 7.08, 6.44),
    5e-4: (4.02, 4.09, 6.82e-4, 6.43e-4, 1.62, 1.62, 43.00, 51.21, 6.18, 6.32),
}

# Mean Rand indices by design, δa and δb: amplitude and L2 clustering against the amplitude
# partition, then phase and L2 clustering against the phase partition.
CLUSTERING = {
    ("agree", 1, 0.1): (0.821, 0.756, 0.769, 0.756),
    ("agree", 1, 0.5): (0.868, 0.885, 0.961, 0.885),
    ("agree", 2, 0.1): (0.944, 0.805, 0.757, 0.805),
    ("agree", 2, 0.5): (0.945, 0.919, 0.944, 0.919),
    ("disagree", 1, 0.1): (0.793, 0.719, 0.763, 0.712),
    ("disagree", 1, 0.5): (0.771, 0.705, 0.888, 0.866),
    ("disagree", 2, 0.1): (0.917, 0.754, 0.737, 0.730),
    ("disagree", 2, 0.5): (0.828, 0.716, 0.907, 0.889),
}
