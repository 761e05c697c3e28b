site_name: bayesrel
site_description: Bayesian reliability of repairable systems, from a few failures and a few experts
site_dir: build/manual
strict: true
use_directory_urls: false  # so that the pages open from a folder, with no server
exclude_docs: |
  *.py
  __pycache__/
watch: [bayesrel]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the theme's fonts would come from the network
  features: [content.code.copy, navigation.footer, navigation.tabs, navigation.top]
extra_css: [manual.css]

markdown_extensions:
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

hooks: [docs/generate_reference.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # A PyMC distribution takes its arguments through `__new__`, where mkdocstrings does not look for them.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            extensions: [docs/group_parameters.py]
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_signature_annotations: true
            signature_crossrefs: true
            line_length: 80
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start: index.md
  - Tutorials:
      - how-to/app.md
      - tutorials/first-decision.md
      - tutorials/pymc.md
  - How to:
      - Get your data in:
          - how-to/exports.md
          - how-to/no-failures.md
          - how-to/late-records.md
          - how-to/lives.md
          - how-to/modes.md
          - how-to/fleets.md
      - Use what people know:
          - how-to/priors.md
          - how-to/ask-experts.md
          - how-to/experts-disagree.md
      - Choose and check:
          - how-to/which-model.md
          - how-to/check.md
      - Decide:
          - how-to/month.md
          - how-to/spares.md
          - how-to/pm.md
          - how-to/replace.md
          - how-to/wear.md
          - how-to/inspection.md
          - how-to/availability.md
          - how-to/share.md
      - Go further:
          - how-to/many-classes.md
          - how-to/warm-up.md
          - how-to/extending.md
  - Explanations:
      - explanation/repairs.md
      - explanation/posteriors.md
      - explanation/experts.md
      - explanation/checking.md
      - explanation/forecasts.md
      - explanation/late-starts.md
      - explanation/wear.md
      - explanation/availability.md
      - explanation/sampling.md
      - explanation/mathematics.md
      - explanation/glossary.md
      - explanation/papers.md
  - Reference:
      # docs/generate_reference.py adds the pages that stand under these two.
      - Commands: [All commands: reference/commands.md]
      - Python: [All names: reference/python.md]
      - Input files:
          - reference/records.md
          - reference/exports.md
          - reference/panels.md
          - reference/cycles.md
          - reference/wear.md
          - reference/cases.md
          - reference/datasets.md
      - Models:
          - reference/models.md
          - reference/priors.md
          - reference/pymc.md
          - reference/equivalents.md
      - Output:
          - reference/analyze.md
          - reference/json.md
          - reference/saved-fits.md
  - Evidence:
      - evidence/calibration.md
      - evidence/speed.md
