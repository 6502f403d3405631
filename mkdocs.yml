# The manual as a site: `make docs` builds it into build/site, and fails on a broken link.
site_name: cobaya_xicopula
site_dir: build/site
# The pages then open straight from the disk, without a server.
use_directory_urls: false
exclude_docs: _site/
hooks: [docs/_site/hooks.py]
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - md_in_html
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format
  - toc:
      permalink: true
      # Headings get the anchors that GitHub gives them, so one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Overview: index.md
  - Published surveys: [tutorial.md, surveys.md, emulator.md, sampling.md, report.md]
  - Your own data: [own-survey.md, conventions.md, formats.md, footprints.md, covariance.md]
  - Choosing a density: [which-likelihood.md, paper.md]
  - Looking things up:
      [options.md, theory.md, commands.md, clusters.md, reference.md, glossary.md, upgrading.md]
  - Checking and changing it: [method.md, accuracy.md, speed.md, code.md]
