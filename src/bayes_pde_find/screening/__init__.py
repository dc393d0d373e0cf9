"""PDE-FIND on pysindy: replicates in, candidate equations out, without solving any of them.

- `pdefind`: the whole of it, on each replicate.
- `derivatives`: polynomial derivatives, and the library matrix.
- `stridge`: STRidge, and the search over its tolerance.
- `stlsq`: pysindy's STLSQ, which does the regression.
- `denoise`: the denoisers that the paper tries first.
"""
