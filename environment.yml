# The same versions as `make install`: conda supplies Python, and the lock file the rest.
name: bayes-pde-find
channels:
  - conda-forge
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - -r requirements.lock
      - -e .
