"""The results of `screen` and `fit`, and what is read off them.

- `screen`, `posterior` and `comparison`: the three results. `posterior` has `load` too.
- `ratios`: a comparison's ratios, from one block of wells or from several.
- `exports`: the plots and exports that a screen and a posterior share.
- `observations` and `settings`: what a posterior keeps of the data, and of its run.
- `quantities`: the growth rate, doubling time, carrying capacity and diffusivity of equations.
- `forecast`, `new_wells` and `plausibility`: its predictions, simulated wells, and checks of them.
- `folders`, `storage` and `upgrade`: a result's folder, a fit's files, and their earlier formats.
"""
