"""All that goes beyond the paper: from a user's files to a report on their assay.

- `api` and `cli`: `simulate`, `screen` and `fit`, as functions and as commands.
- `request` and `options`: what those take, and how an option is declared. `library` reads terms.
- `read`: files, tables and arrays to an `Ensemble`. `conditions` reads those that are compared.
- `weak_form`: the default method's screen, which solves no equation.
- `fit`: the default method's fit, by a linear mixed model.
- `sampling`: its prior over equations, and importance sampling.
- `paper_method` and `misfit`: Algorithm 2 on a user's data, and a check of its result.
- `results` and `report`: the `Screen`, the `Posterior` and the `Comparison`, and their pages.
- `prepare`, `faults` and `clipping`: readying the data.
- `variances`: the sizes of the patterns of noise, for both the screen and the fit.
- `well_solver` and `fine_grid`: solving for a well. `simulate` makes wells from an equation.
- `provenance`, `threads` and `cluster`: the record of a run, and workers on threads and on Dask.
"""
