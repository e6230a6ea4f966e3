site_name: sobolrep
site_description: Sobol' sensitivity indices of expensive simulators
strict: true
theme: {name: readthedocs, highlightjs: false}
plugins: [search]
hooks: [scripts/site_hooks.py]
markdown_extensions: [{toc: {permalink: true}}]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
nav:
  - index.md
  - Start: [tutorial.md, your-simulator.md, existing-runs.md, results.md]
  - Go further:
      - methods.md
      - outputs.md
      - fits.md
      - stochastic.md
      - other-tools.md
      - clusters.md
      - calibration.md
      - tranus.md
      - python.md
  - Look up: [spec.md, glossary.md, safeguards.md, study-format.md, upgrading.md]
  - Behind it: [estimator.md, benchmarks.md, reproduction.md, architecture.md]
