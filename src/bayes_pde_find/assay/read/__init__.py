"""Reading data as laboratories and their tools save them.

- `experiments`: `read`, the one way in. `options` holds its keywords, and `limits` its sizes.
- `sources`: what kind of thing was given.
- `tables`: text files, workbooks, pandas frames and xarray objects.
- `arrays`, `npz`, `matlab`: .npz, .npy and .mat files.
- `plane`: from two dimensions to a profile, along an axis or in rings.
- `combine`, `rounds`: several files in common units; wells that were imaged in turn.
- `names`, `numerals`, `coordinates`, `units`: what one heading or one cell says.
"""
