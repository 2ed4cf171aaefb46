description: Two choices. As pairwise, and the odd one of three joins the other two (locusts).
species: [X1, X2]
parameters: {s: 0.05, c: 0.005, h: 0.21}
reactions:
  - X1 -> X2 @ s
  - X2 -> X1 @ s
  - X1 + X2 -> 2 X1 @ c
  - X1 + X2 -> 2 X2 @ c
  - 2 X1 + X2 -> 3 X1 @ h
  - X1 + 2 X2 -> 3 X2 @ h
observables:
  m: (X1 - X2) / N
