"""The weak method's `fit`: a linear mixed model of real assays, and its posterior.

Nothing here is in the paper. In the order in which a fit uses them:

method      The entry point: from Ensembles to weighted equations.
wells       The wells to solve, pooled and thinned to an affordable size.
readings    The averages of a well's values that are compared with a solution.
model       The forward model: what an equation predicts for each well.
prior       Which terms are likely, and how large they may be.
analysis    The steps from there to a likelihood, each of which is a module below.
pilot       A first equation, by plain least squares.
ends        The kind of each end of the field, weighed by least squares.
suspects    Whether a frame's exposure or an odd well explains that equation's misfit.
wild_values Values that stand out from its solution.
faint       Whether a faint part of the first frame is cells or noise.
grid        A fine enough grid for the solver.
linearise   How the readings respond to the parameters, the start, the ends and chance.
noise       The patterns of noise, and their sizes.
variation   How much the wells' rates differ.
likelihood  The linear mixed model, which puts the last three together.
robust      The fallback: least squares with a sandwich covariance.
checks      What the best equation reveals: misfit, and what the data cannot show.
advice      The notes and warnings.
replicates  New wells, with the noise and the variation that were learned.
"""
