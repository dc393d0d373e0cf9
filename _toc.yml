format: jb-book
root: book/index
parts:
  - caption: At a glance
    chapters:
      - file: book/scorecard
      - file: book/results
  - caption: The paper
    chapters:
      - file: notebooks/introduction
      - file: notebooks/lattice_model
      - file: notebooks/pde_find
      - file: notebooks/variability
      - file: notebooks/regularisation
      - file: notebooks/predictions
      - file: notebooks/prior_and_abc
      - file: notebooks/posteriors
      - file: book/discussion
  - caption: The supplement
    chapters:
      - file: notebooks/s1_model_and_pde
      - file: notebooks/s2_all_estimates
      - file: notebooks/s3_denoising
      - file: notebooks/s4_cross_validation
      - file: notebooks/s5_derivatives
      - file: notebooks/s7_likelihood
      - file: notebooks/s8_sampling
      - file: notebooks/text_and_code
  - caption: Beyond the paper
    chapters:
      - file: notebooks/own_model
      - file: notebooks/sequential_abc
      - file: notebooks/weak_form
      - file: notebooks/comparison
  - caption: The book's manual
    chapters:
      - file: book/install
      - file: book/paper_method
      - file: book/reference
      - file: book/cite
      - file: book/references
  - caption: "An addition: the assay tool"
    chapters:
      - file: notebooks/your_own_data
      - file: notebooks/assays
      - file: notebooks/how_fit_works
      - file: notebooks/intervals
      - file: notebooks/experiment_design
  - caption: The assay tool's manual
    chapters:
      - file: book/commands
      - file: book/data
      - file: book/api
      - file: book/exports
      - file: book/terms
      - file: book/priors
      - file: book/method
      - file: book/assays
      - file: book/measurements
