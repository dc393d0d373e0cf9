"""Reading tables: the steps from a text file, a workbook or a frame to Ensembles.

    pages → header → table → headings → layout → melt → Records
    Records → parts → conditions → groups → cells → times → grid

Each step is the module of that name, and `steps` runs them.

- `pages` makes rows of cells, `header` finds their header, and `panels` parts tables side by side.
- `table` holds the cells under the header, and `headings` says what stands above each column.
- `layout` gives the `columns` their roles: times, positions and wells from `keys`, and densities
  from `densities`. `matrix` says which way round a matrix lies.
- `melt` makes `records`, with a row for each value, and `unit_columns` converts them.
- `parts` reads the names of sheets, blocks and files.
- `conditions` does what --only, --pool, --ignore, --compare and --within ask.
- `groups` holds the rule for any grouping that is left: refuse it, or warn of it.
- `cells` counts single cells in bins, `times` reads dates, and `grid` makes the Ensembles.
"""
