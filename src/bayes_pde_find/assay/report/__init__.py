"""The self-contained HTML reports of a fit and of a comparison.

- `page`: fills the templates ``report.html`` and ``comparison.html``, which share ``layout.html``.
- `words`: units, the usual names of models, and the sentences that open a report.
- `figures`: the fit, each well, and the curves of diffusivity and growth.
- `coefficients`: the terms' probabilities, and pairs of coefficients.
- `citing`: a sentence for a methods section, and the works that it cites.
"""
