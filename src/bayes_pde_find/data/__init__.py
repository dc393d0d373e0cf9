"""The `Ensemble` of replicated profiles, and how to `write` one. `assay.read` reads files."""
