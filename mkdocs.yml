site_name: symrel
site_dir: build/manual
theme:
  name: readthedocs
  highlightjs: false

nav:
  - index.md
  - Guide:
      - guide/derive-a-formula.md
      - guide/check-a-paper.md
      - guide/export-code.md
      - guide/fit-data.md
      - gallery.md
  - Reference:
      - Systems: reference/systems.md
      - Laws: reference/laws.md
      - Models and formulas: reference/models.md
      - A law's properties: reference/properties.md
      - Open sizes: reference/open-sizes.md
      - Verifying: reference/verifying.md
      - Reading formulas: reference/reading.md
      - Audit files: reference/audits.md
      - LaTeX and code: reference/latex-and-code.md
      - Estimation: reference/estimation.md
      - Life tests: reference/life-tests.md
      - Likelihoods as formulas: reference/likelihoods.md
      - Bayesian estimates: reference/bayes.md
      - Simulation studies: reference/studies.md
      - Sample files: reference/samples.md
      - Command line: reference/command-line.md
      - Limits: reference/limits.md
      - glossary.md
  - API:
      - api/systems.md
      - api/laws.md
      - api/dependence.md
      - api/models.md
      - api/formulas.md
      - api/verdicts.md
      - api/estimation.md
      - api/errors.md
  - The project:
      - performance.md
      - architecture.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            # In a hidden folder, so that neither the site nor pytest collects it.
            extensions: [docs/api/.griffe/law_signatures.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
