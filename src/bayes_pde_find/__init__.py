"""Learn a PDE, with its uncertainty, from noisy replicates.

- The helper is the paper's method, and can be read alone. Start at `algorithm2`.
- `assay`: all that goes beyond the paper, with the three verbs `simulate`, `screen` and `fit`.
- `paper`: the paper's experiments, and our verdicts on them.
- `companion`: what else the notebooks import.
"""

import lazy_loader

# ``__init__.pyi`` lists the names. Each loads on first use, so that --help and workers start fast.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
