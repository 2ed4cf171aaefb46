description: An infection with lasting immunity, from one case.
species: [S, I, R]
parameters: {beta: 2, gamma: 1}
initial: {I: 1, R: 0}
reactions:
  - S + I -> 2 I @ beta
  - I -> R @ gamma
observables:
  prevalence: I / N
  recovered: R / N
