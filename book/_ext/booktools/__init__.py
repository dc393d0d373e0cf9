"""What builds the site and the working copies. The Makefile puts it on Python's path.

- `prepare`: fills the cache before the book is built.
- `extension`: what we add to Sphinx, from `downloads`, `links`, `search` and `kernels`.
- `contents`: the book's pages, citations, equations and results, read from its sources.
- `copies` and `markdown`: a page as a plain notebook, with Sphinx's markup written out.
- `lab`: the working copies that `make lab` opens.
"""
