site_name: bipole
use_directory_urls: false
hooks: [scripts/manual/links.py]
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - install.md
  - Tutorials: [tutorials/clip.md, tutorials/equation.md, tutorials/curve.md, tutorials/tuning.md, tutorials/training.md]
  - Models:
      - models/motion.md
      - models/transparency.md
      - models/texture.md
      - models/contour.md
      - models/figure-ground.md
      - models/segment.md
      - replication.md
  - Gallery:
      - gallery/index.md
      - gallery/v1-mt.md
      - gallery/supralinear.md
      - gallery/attention.md
      - gallery/binocular.md
      - gallery/ownership.md
      - gallery/saliency.md
      - gallery/odog.md
      - gallery/fovea.md
  - Guides: [running.md, laboratory.md, experiments.md, fits.md, training.md, python.md, cpp.md, own-experiments.md, performance.md, validation.md, gpu.md]
  - Reference: [glossary.md, model-files.md, functions.md, experiment-files.md, reference/command.md, reference/python.md, formats.md]
  - For maintainers: [architecture.md, kernels.md]
