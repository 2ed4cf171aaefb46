description: Two choices. Individuals switch on their own, or copy one other (Kirman's ants).
species: [X1, X2]
parameters: {s: 1/250, c: 1}
reactions:
  - X1 -> X2 @ s
  - X2 -> X1 @ s
  - X1 + X2 -> 2 X1 @ c
  - X1 + X2 -> 2 X2 @ c
observables:
  m: (X1 - X2) / N
