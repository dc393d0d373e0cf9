"""Sampling the posterior over equations.

Nothing here knows of wells or PDEs. A problem is a prior, and a function from coefficients to
residuals in units of the noise.

- `mixture`: the spike-and-slab prior, and the posterior of a set when the residuals are linear.
- `heredity`: a prior under which some terms are likely only together.
- `sets`: the search over sets of terms.
- `modes`: the most probable coefficients of one set.
- `surrogate`: a Laplace approximation for each likely set.
- `importance`: draws from the surrogate, weighted to the posterior.
- `stated`: a user's own priors, in place of some of the slabs.
- `conflict`: a second search under those priors, and whether the data disagree with them.
"""
