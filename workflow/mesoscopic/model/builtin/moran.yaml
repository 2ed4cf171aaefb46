description: One mutant of fitness r among residents. Each birth replaces a random individual (Moran).
species: [A, B]
parameters: {r: 1.05}
initial: {A: 1}
reactions:
  - {reaction: B -> A, rate: r * A * B / (r * A + B)}
  - {reaction: A -> B, rate: A * B / (r * A + B)}
observables:
  share: A / N
