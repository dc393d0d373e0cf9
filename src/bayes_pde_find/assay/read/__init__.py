"""Reading data as laboratories and their tools save them.

    bytes → cells → a header → records → groups → a grid

`experiments` is the way in, and `steps` runs these with the user's `options`:

- `files` makes a `Page` of cells from a text file, a sheet or a frame.
- `header` finds each `Header` on a page, and `table` makes a `Table` of the cells under it.
- `columns` finds the times, positions and wells, and `layout` the densities, in a `Layout`.
- `records` makes `Records`, with a row for each value. `times` and `wells` complete them.
- `groups` divides the records into conditions, and refuses any grouping that has no role.
- `grid` makes Ensembles, by way of `plane` for films and single cells. `combine` merges them.

Arrays skip the first steps: `array_files` loads them, and `arrays` finds their axes.
`names`, `values` and `units` say what one heading or one cell means.
"""
