description: An infection without immunity, which dies out in the end.
species: [S, I]
parameters: {beta: 1.5, gamma: 1}
reactions:
  - S + I -> 2 I @ beta
  - I -> S @ gamma
observables:
  prevalence: I / N
