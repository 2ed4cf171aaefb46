# yaml-language-server: $schema=schemas/config.json
# Build with `mesoscopic run --cores all`, then open results/report.html.
seed: 1
scans:
  sizes:
    model: model.yaml
    methods: [master, ssa]
    grid: {N: [20, 40, 80]}
    residence: {threshold: 0.5}
    trajectories: {duration: 2000}
