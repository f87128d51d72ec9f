site_name: kronfw
site_description: Fast subspace clustering based on the Kronecker product

nav:
  - Quick start: index.md
  - Recipes: recipes.md
  - Gallery: gallery.md
  - When to choose it: choosing.md
  - Your own data: files.md
  - The subspaces: subspaces.md
  - A few known labels: known-labels.md
  - Methods and k: methods.md
  - Runs and models: runs.md
  - Writing a plugin: plugins.md
  - Running at scale: scale.md
  - How it works: how-it-works.md
  - Results: results.md
  - Speed: speed.md
  - Config reference: configuration.md
  - API reference: api.md
  - Limits: limits.md
  - Upgrading: upgrading.md
  - References: references.md
  - Contributing: contributing.md

theme:
  name: material
  font: false
  features: [content.code.copy, toc.integrate]

validation:
  anchors: warn
  omitted_files: warn

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
