# Every rule in a minute or two: `mesoscopic run --quick`, or `snakemake --configfile` this file.
# The scans here replace those of the same name in config.yaml; the others stay as they are.
chapter: true
illustrate: [ternary_far]
figures: {dpi: 100}

scans:
  pairwise:
    model: pairwise
    methods: &all [master, fokker_planck, ssa, sde]
    grid: {N: [50, 250, 500]}
    trajectories: {duration: 2500}
    batch_size: 100
  ternary:
    model: ternary
    methods: *all
    grid: {N: [50, 400, 800]}
    duration: 60000
    trajectories: {duration: 3000}
    batch_size: 100
  pairwise_residence:
    model: pairwise
    methods: *all
    grid: {N: [50, 100, 200]}
    steady_state: false
    residence: {threshold: 0.8}
    batch_size: 100
  ternary_residence:
    model: ternary
    methods: *all
    grid: {N: [50, 200, 800]}
    steady_state: false
    residence: {threshold: sqrt(1 - 4 * s / h)}
    batch_size: 100
  four_directions:
    model: four_directions
    methods: [master, ssa, sde]
    parameters: {N: 50}
    joint: [mx, my]
    trajectories: {duration: 1250}
  four_directions_large:
    model: four_directions
    methods: [ssa, sde]
    parameters: {N: 300}
    duration: 2000
    joint: [mx, my]
    trajectories: {duration: 1250}
  pairwise_phases:
    model: pairwise
    methods: [master, fokker_planck]
    grid: {N: &sizes [4, 10, 32, 100, 316], s: {from: 1e-3, to: 0.3, count: 8, spacing: log}}
  ternary_phases:
    model: ternary
    methods: [master, fokker_planck]
    grid: {N: *sizes, h: {from: 0.02, to: 0.5, count: 9}}
  vicsek_noise:
    model: vicsek
    points: [{N: 400, box: 10}, {N: 40, box: 3.1}]
    parameters: {aligned: 1}
    grid: {noise: [0.5, 2, 3.5, 5]}
    burn_in: 500
    duration: 1500
    replicates: 4
    batch_size: 100
  vicsek_density:
    model: vicsek
    parameters: {box: 20, noise: 2}
    grid: {N: [40, 200, 1600]}
    burn_in: 1500
    duration: 1500
    replicates: 4
    batch_size: 100
  vicsek_burn_in:
    model: vicsek
    parameters: {N: 400, box: 10}
    grid: {noise: [0.5, 3.5], aligned: [0, 1]}
    steady_state: false
    trajectories: {duration: 3000, samples: 121, replicates: 4}
    batch_size: 100
