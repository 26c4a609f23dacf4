site_name: geo-risk
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

plugins:
  - search:
      lang: [en, ja]

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Tutorial: tutorial.md
  - 日本語:
      - ja/index.md
      - ja/tutorial.md
      - ja/install.md
      - ja/data.md
      - ja/office-network.md
      - ja/workbench.md
      - ja/new-lines.md
      - ja/corridor.md
      - ja/scenario.md
      - ja/zones.md
      - ja/assets.md
      - ja/report.md
      - ja/limits.md
  - How-to guides:
      - how-to/install.md
      - how-to/data.md
      - how-to/office-network.md
      - how-to/workbench.md
      - how-to/report.md
      - how-to/structures.md
      - how-to/new-lines.md
      - how-to/compare.md
      - how-to/corridor.md
      - how-to/screen.md
      - how-to/scenario.md
      - how-to/zones.md
      - how-to/sections.md
      - how-to/assets.md
      - how-to/retrofit.md
      - how-to/finance.md
      - how-to/ageing.md
      - how-to/viaduct.md
      - how-to/corrosion.md
      - how-to/buildings.md
      - how-to/fitting.md
      - how-to/cluster.md
  - Explanation:
      - explanation/limits.md
      - validation.md
      - explanation/method.md
      - explanation/closure.md
      - explanation/ground-failure.md
      - performance.md
      - explanation/architecture.md
  - Reference:
      - reference/commands.md
      - reference/options.md
      - reference/python.md
      - reference/functions.md
      - reference/inputs.md
      - reference/tables.md
      - reference/library.md
      - reference/hazard-data.md
      - reference/sources.md
      - reference/recorded-shaking.md
      - reference/outputs.md
      - reference/glossary.md
