"""Priors, distances and ABC.

- `priors`: the spike-and-slab prior, and the uniform one.
- `stated`: what the user knows of a coefficient, laid over either.
- `distance`: how far a solution lies from the data.
- `forward`: the PDE's solver as ABC sets it up, or the user's own model in its place.
- `rejection`: rejection ABC. It gives a `generation` of accepted draws.
- `engine` and `history`: pyabc with a seed, a budget and our workers; and its database.
- `prediction`: the band of solutions, over a posterior.

The modules that import pyabc are imported late, since it takes seconds to load.
"""
