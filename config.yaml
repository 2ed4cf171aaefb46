# What `snakemake --cores all` builds. docs/configuration.md describes every key.
# Add your own scans at the end, or start a separate study with `mesoscopic init DIR`.
# yaml-language-server: $schema=docs/schemas/config.json
format: 1
seed: 2018 # every random stream derives from this
results: results # the folder for all that is written
chapter: true # the chapter's figures, tables, claims and report, drawn from the scans below

figures: # a change here redraws, and simulates nothing
  colours: {sde: "#0072BD", ssa: "#D95319", fokker_planck: "#000000", master: "#9ACD68"}
  dpi: 300

scans:
  # Figure 3: below, at and above N_c = c / s = 250.
  pairwise:
    model: pairwise
    methods: [master, fokker_planck, ssa, sde]
    grid: {N: [50, 250, 500]}
    duration: 200000
    trajectories: {duration: 2500, samples: 1001}

  # Figure 4.
  ternary:
    model: ternary
    methods: [master, fokker_planck, ssa, sde]
    grid: {N: [50, 400, 800]}
    duration: 200000
    trajectories: {duration: 3000, samples: 1001}

  # Further from the threshold h = 4s, where less noise does mean more order.
  ternary_far:
    model: ternary
    parameters: {h: 0.5}
    grid: {N: [50, 400, 800]}

  # A residence time lasts from reaching m >= threshold until reaching m <= -threshold, or back.
  pairwise_residence:
    model: pairwise
    methods: [master, fokker_planck, ssa, sde]
    grid: {N: [50, 100, 200, 400, 800]}
    steady_state: false
    residence: {threshold: 0.8, replicates: 4096, max_time: 1e6}
  ternary_residence:
    model: ternary
    methods: [master, fokker_planck, ssa, sde]
    grid: {N: [50, 100, 200, 400, 800, 1600, 3200]}
    steady_state: false
    residence: {threshold: sqrt(1 - 4 * s / h), replicates: 4096}

  # Appendix B. At N = 250 the exact distribution has 2.7 million states, and at 500 too many.
  four_directions:
    model: four_directions
    methods: [master, ssa, sde]
    grid: {N: [50, 250]}
    joint: [mx, my]
    trajectories: {duration: 1250, samples: 1001}
  four_directions_large:
    model: four_directions
    methods: [ssa, sde]
    parameters: {N: 500}
    duration: 8000
    joint: [mx, my]
    trajectories: {duration: 1250, samples: 1001}

  # Phase diagrams, exact and by Fokker-Planck.
  pairwise_phases:
    model: pairwise
    methods: [master, fokker_planck]
    grid:
      N: &sizes [4, 6, 8, 10, 14, 18, 24, 32, 42, 56, 74, 100, 132, 178, 236, 316, 422, 562, 750, 1000]
      s: {from: 1e-3, to: 0.3, count: 20, spacing: log}
  ternary_phases:
    model: ternary
    methods: [master, fokker_planck]
    grid:
      N: *sizes
      h: {from: 0.02, to: 0.5, count: 49}

  # Finely sampled paths, from which drift and diffusion are estimated.
  pairwise_increments:
    model: pairwise
    methods: [ssa]
    parameters: {N: 250}
    steady_state: false
    trajectories: {duration: 15000, samples: 10001, replicates: 128}
  ternary_increments:
    model: ternary
    methods: [ssa]
    parameters: {N: 400}
    steady_state: false
    trajectories: {duration: 10000, samples: 20001, replicates: 64}

  # Figure 1. Its panels are the first point early, the second late, the first late, the third late.
  vicsek_snapshots:
    model: vicsek
    parameters: {N: 300}
    points: [{box: 7, noise: 2}, {box: 25, noise: 0.01}, {box: 5, noise: 0.1}]
    steady_state: false
    snapshots: {at: [1, 500], tail: 20}

  # Figure 2. Lengths are in steps.
  vicsek_noise:
    model: vicsek
    points:
      - {N: 10000, box: 50}
      - {N: 4000, box: 31.6}
      - {N: 400, box: 10}
      - {N: 100, box: 5}
      - {N: 40, box: 3.1}
    parameters: {aligned: 1} # a random start can take thousands of steps to become ordered
    grid: {noise: {from: 0.5, to: 5, count: 10}}
    burn_in: 3000
    duration: 5000
    replicates: 4
    batch_size: 2
  vicsek_density:
    model: vicsek
    parameters: {box: 20, noise: 2}
    grid: {N: [40, 80, 120, 200, 300, 400, 600, 800, 1200, 1600, 2400, 3200, 4000]}
    burn_in: 3000
    duration: 12000 # sparse groups gather and scatter slowly
    replicates: 4

  # The largest group from both kinds of start, to show that the burn-in above is long enough.
  vicsek_burn_in:
    model: vicsek
    parameters: {N: 10000, box: 50}
    grid: {noise: [0.5, 2, 3.5], aligned: [0, 1]}
    steady_state: false
    trajectories: {duration: 12000, samples: 241, replicates: 6}
