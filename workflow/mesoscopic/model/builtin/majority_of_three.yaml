description: Three choices. One who meets two that agree joins them.
species: [A, B, C]
parameters: {s: 0.05, h: 1}
reactions:
  - A <-> B @ s, s
  - B <-> C @ s, s
  - C <-> A @ s, s
  - 2 A + B -> 3 A @ h
  - 2 A + C -> 3 A @ h
  - 2 B + A -> 3 B @ h
  - 2 B + C -> 3 B @ h
  - 2 C + A -> 3 C @ h
  - 2 C + B -> 3 C @ h
observables:
  lead: max(A, B, C) / N
