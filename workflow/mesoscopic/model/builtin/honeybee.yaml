description: Scouts choose between two nests of value v, and stop their rivals (cross-inhibition).
species: [A, B, U]
parameters: {v: 3, sigma: 3}
initial: {A: 0, B: 0}
reactions:
  - U -> A @ v
  - U -> B @ v
  - A -> U @ 1/v
  - B -> U @ 1/v
  - A + U -> 2 A @ v
  - B + U -> 2 B @ v
  - A + B -> A + U @ sigma
  - A + B -> B + U @ sigma
observables:
  m: (A - B) / N
