"""Reading tables: the steps from a text file, a workbook or a frame to Ensembles.

    pages → header → table → headings → layout → melt → Records → parts → conditions → cells → grid

Each step is the module of that name, and `steps` runs them. `layout` takes the times, positions and
wells from `keys`, the densities from `densities`, and a matrix's orientation from `matrix`.
"""
