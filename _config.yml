title: bayes-pde-find
author: the bayes-pde-find developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, book/_ext, .venv, lab, "**.ipynb_checkpoints"]

execute:
  # Jupyter Book's cache would miss changes in src/, so the expensive computations have their own.
  execute_notebooks: force
  timeout: 1800

parse:
  myst_enable_extensions: [amsmath, colon_fence, dollarmath]

# Either extension would stop Sphinx from running notebooks in parallel.
html:
  use_multitoc_numbering: false
latex:
  use_jupyterbook_latex: false

bibtex_bibfiles: [book/references.bib]

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - booktools.extension
  config:
    # Without this, every .py file under .venv would be taken for a notebook.
    include_patterns: ["book/**", "notebooks/**"]
    nb_custom_formats:
      .py: [jupytext.reads, { fmt: "py:percent" }]
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_output_stderr: error
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 3
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    default_role: code # docstrings set names in single backticks
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    html_theme_options:
      navbar_persistent: [] # the sidebar has a search box already
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [download.js, enlarge.js, page.js]
    html_context:
      default_mode: auto # light or dark, as the reader's system is
    smartquotes_action: qe # quotes and ellipses, but no dashes: --lag is a flag
