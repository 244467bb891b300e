site_name: jaxdist
strict: true
theme:
  name: material
  font: false
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            inherited_members: [save, load]
            filters: ["!^_", "!^(fingerprint|settings|spectrum|shifted|history)$"]
            members_order: source
nav:
  - index.md
  - How to:
      - your-data.md
      - components.md
      - tables.md
      - outputs.md
      - responses.md
      - validation.md
      - samplers.md
      - devices.md
  - Methods:
      - dynamics.md
      - fvar.md
      - dmd.md
      - mpx.md
      - growth.md
      - accuracy.md
      - benchmarks.md
  - Reference:
      - study-file.md
      - api.md
      - reference.md
      - architecture.md
