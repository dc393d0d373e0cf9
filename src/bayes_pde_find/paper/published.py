"""Every value taken from Martina-Perez, Simpson and Baker (arXiv:2102.11629).

Results are here to be compared with. The inputs are those that the paper states.
"""

# ---- Results ----------------------------------------------------------------------------------

# Identification ratios in library order: Tables 4, S1 and S2, which share several rows.
RATIOS = {
    "I, K=1": (0.001, 0, 0.002, 0, 0.008, 0.008, 0.826, 0.199, 0.05),
    "I, K=50": (0, 0, 0, 0, 0, 0, 1, 0, 0),
    "II, K=1": (0, 0, 0, 0.999, 0, 0, 0.012, 0.002, 0),
    "II, K=50": (0, 0, 0, 1, 0, 0, 0, 0, 0),
    "III, K=1": (0.013, 0.659, 0.482, 0.002, 0.002, 0.007, 0.571, 0.01, 0.014),
    "III, K=50": (0, 1, 0, 0, 0, 0, 1, 0, 0),
    "I, subsampled": (0, 0, 0.003, 0.001, 0.002, 0.007, 0.998, 0.365, 0.063),
    "III, K=1, d_tol=0.005": (0.234, 0.2, 0.009, 0.005, 0.001, 0.007, 0.993, 0.012, 0.059),
    "III, K=50, d_tol=0.005": (0, 1, 0, 0, 0, 0, 1, 0.12, 0),
    "I, robust PCA": (0, 0.408, 0.69, 0, 0.01, 0.001, 0.384, 0.143, 0.089),
    "I, Gaussian": (0, 0.003, 0.222, 0, 0, 0.001, 0.765, 0.008, 0.017),
    "II, Gaussian": (0, 0.002, 0.109, 0.882, 0.028, 0.005, 0.181, 0.002, 0.007),
    "III, Gaussian": (0, 0.922, 0.086, 0, 0, 0.001, 0.046, 0.002, 0.026),
    "I, λ=0.05": (0, 0, 0.011, 0.001, 0.01, 0.019, 0.996, 0.34, 0.088),
    "I, λ=0.1": (0, 0, 0.003, 0.001, 0.002, 0.007, 0.998, 0.365, 0.063),
    "I, λ=0.5": (0, 0, 0, 0, 0, 0, 0.996, 0.098, 0.013),
}
_ROWS = list(RATIOS)
TABLE_ROWS = {
    "4": _ROWS[:7],
    "S1": [_ROWS[k] for k in (0, 1, 2, 3, 7, 4, 8, 5, 9, 10, 11, 12, 6)],
    "S2": [_ROWS[0], *_ROWS[13:]],
}

OPTIMAL_RIDGE = 0.5
DERIVATIVE_LOSS = 0.0011  # PDE-FIND's estimates lie near Figure 8A's contours of 0.0010 and 0.0012

# Table 5: seconds and acceptance, for each case. None is "did not converge".
COST: dict[str, dict[str, tuple[int, float] | None]] = {
    "informed": {"I": (1657, 0.2413), "II": (3337, 0.1693), "III": (2896, 0.1966)},
    "naive": {"I": (8523, 0.0668), "II": (40867, 0.0119), "III": (40128, 0.0108)},
    "sparse uniform": {"I": (40658, 0.0178), "II": (81975, 0.005), "III": (86213, 0.005)},
    "all terms": {"I": None, "II": None, "III": None},
}

# ---- Inputs -----------------------------------------------------------------------------------

REPLICATES, ACCEPTANCES = 1000, 300
RIDGE, TOLERANCE = 0.01, 0.001  # λ and d_tol, as the text states them
DISTANCE_TIMES = (50, 100, 150, 200, 250)
EPSILON = {"I": 0.3, "II": 0.8, "III": 0.8}  # the supplement's
MAIN_TEXT_EPSILON = {"I": 0.15, "II": 0.25, "III": 0.25}
RIDGE_GRID = tuple(0.05 * j for j in range(51))
PCA_PENALTIES = {"S8": (0.001, 0.015, 0.06, 0.1), "S9": (0.0175, 0.03, 0.035, 0.04)}

# The supplement's slabs: mu, alpha and beta of each term that the paper keeps.
SLABS: dict[str, dict[str, dict[str, tuple[float, float, float]]]] = {
    "informed": {
        "I": {"u_xx": (0.17, 3, 78), "u u_xx": (0.64, 3, 78)},
        "II": {"u_x": (-0.03, 3, 5e3), "u_xx": (0.17, 3, 78)},
        "III": {"u": (0.0008, 3, 5e6), "u^2": (-0.00075, 3, 5e6), "u_xx": (0.17, 3, 78)},
    },
    "naive": {
        "I": {"u_xx": (0, 3, 2), "u u_xx": (0, 3, 2)},
        "II": {"u_x": (0, 3, 50), "u_xx": (0, 3, 2)},
        "III": {"u": (0, 3, 5e6), "u^2": (0, 3, 5e6), "u_xx": (0.17, 3, 2)},
    },
}
SPARSE_UNIFORM: dict[str, dict[str, tuple[float, float]]] = {
    "I": {"u_xx": (0, 0.5), "u u_xx": (0, 0.8)},
    "II": {"u_x": (-0.05, 0), "u_xx": (0, 0.5)},
    "III": {"u": (0, 0.005), "u^2": (-0.005, 0), "u_xx": (0, 0.5)},
}
ALL_TERMS_HALF_WIDTHS = (0.05,) * 6 + (0.5,) * 3

# Figures 7 and S11-S13: for each case, an equation that predicts well and one that does not.
# Figure 7's caption has c_u = 0.0130; this is Figure S13's value, which PDE-FIND does return.
MISSPECIFIED = {
    "I": ({"u_xx": 0.104, "u u_xx": 0.26}, {"u^2 u_xx": 1.517}),
    "II": ({"u_x": -0.0264, "u_xx": 0.20}, {"u u_xx": 0.641}),
    "III": ({"u_xx": 0.12}, {"u": 0.0013}),
}
