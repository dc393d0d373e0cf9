"""What the notebooks import, beside the helper and the paper's experiments.

- `page`: shows figures, tables and numbers. `workflow` draws the method.
- `findings`: tests what a chapter's text says.
- `check`: refuses a bad parameter in the cell where it was typed.
- `live`: the figures that a reader can move.
- `scorecard`: the verdicts, as Markdown.
- `ablation`, `assay`, `baselines`, `comparison`, `coverage`: the later chapters' studies.
"""
