description: Two choices, with a pull towards the majority that grows exponentially (Curie-Weiss).
species: [X1, X2]
parameters: {s: 1, b: 1.1}
reactions:
  - {reaction: X1 -> X2, rate: s * X1 * exp(-b * m)}
  - {reaction: X2 -> X1, rate: s * X2 * exp(b * m)}
observables:
  m: (X1 - X2) / N
