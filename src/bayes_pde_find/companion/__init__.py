"""What the notebooks import, beside the helper and the paper's experiments.

- `page` and `findings`: show prose, figures and tables.
- `check` and `check_cases`: refuse a bad parameter in the cell where it was typed.
- `live`: the figures that a reader can move.
- `scorecard`: the verdicts, as Markdown.
- `ablation`, `assay`, `baselines`, `comparison`, `coverage`, `design`: the later chapters' studies.
"""
