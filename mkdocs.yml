site_name: nx-partnet
theme: readthedocs
exclude_docs: "*.py"
validation:
  anchors: warn
nav:
  - index.md
  - Tutorials:
      - tutorials/files.md
      - tutorials/trust.md
      - tutorials/many.md
      - tutorials/hypernetx.md
      - tutorials/surfaces.md
      - tutorials/cells.md
      - tutorials/collection.md
      - tutorials/moving.md
  - Guides:
      - graphs.md
      - exact.md
      - hypergraphs.md
      - points.md
      - surfaces.md
      - collections.md
      - pictures.md
      - command-line.md
      - migrating.md
      - methods.md
  - Reference:
      - api.md
      - mathematics.md
      - formats.md
      - limits.md
  - Evidence:
      - benchmarks.md
      - benchmarks/observed.md
      - benchmarks/attributes.md
      - benchmarks/noisy-copies.md
      - benchmarks/confidence.md
      - benchmarks/exact.md
      - benchmarks/applications.md
      - benchmarks/collections.md
      - benchmarks/speed.md
      - benchmarks/ablation.md
      - experiments.md
      - data.md
  - architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/docstrings.py]
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 3
            filters: ["!^_"]
