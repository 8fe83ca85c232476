site_name: fmllr
site_description: Train an HSMM voice and adapt it from minutes of audio with factored MLLR
strict: true
use_directory_urls: false  # so that the site opens from a folder
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}
markdown_extensions:
  - l2m4m:LaTeX2MathMLExtension  # equations with no script to fetch
  - mkdocs-click
  - attr_list
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options: {show_if_no_docstring: true, show_source: false, docstring_style: null, filters: ["!^_"]}
nav:
  - index.md
  - Tutorials: [install.md, make-voice.md, studio.md, tutorial.md, lending.md]
  - How-to guides:
      - books.md
      - games.md
      - smart-home.md
      - rehearsal.md
      - corpus.md
      - text.md
      - markup.md
      - scores.md
      - controls.md
      - adapting.md
      - server.md
      - hts.md
      - reports.md
      - listening.md
      - cluster.md
      - troubleshooting.md
      - Recipes:
          - recipes.md
          - recipes/singing.md
          - recipes/expressive.md
          - recipes/speaker.md
          - recipes/style.md
          - recipes/own-voice.md
  - Reference:
      - commands.md
      - reference/options.md
      - api.md
      - reference/python.md
      - analysis.md
      - formats.md
      - benchmarks.md
      - architecture.md
  - Method: [overview.md, method.md, sound.md]
