description: The pairwise model with four headings, along +x, +y, -x and -y.
species: [X1, X2, X3, X4]
parameters: {s: 1/250, c: 1}
reactions:
  - X1 + X2 -> 2 X1 @ c
  - X1 + X2 -> 2 X2 @ c
  - X1 + X3 -> 2 X1 @ c
  - X1 + X3 -> 2 X3 @ c
  - X1 + X4 -> 2 X1 @ c
  - X1 + X4 -> 2 X4 @ c
  - X2 + X3 -> 2 X2 @ c
  - X2 + X3 -> 2 X3 @ c
  - X2 + X4 -> 2 X2 @ c
  - X2 + X4 -> 2 X4 @ c
  - X3 + X4 -> 2 X3 @ c
  - X3 + X4 -> 2 X4 @ c
  - X1 <-> X2 @ s, s
  - X1 <-> X3 @ s, s
  - X1 <-> X4 @ s, s
  - X2 <-> X3 @ s, s
  - X2 <-> X4 @ s, s
  - X3 <-> X4 @ s, s
observables:
  mx: (X1 - X3) / N
  my: (X2 - X4) / N
  m: sqrt(mx^2 + my^2)
