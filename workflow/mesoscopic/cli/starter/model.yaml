# yaml-language-server: $schema=schemas/model.json
# Two opinions. Individuals change their minds on their own, or when they meet two who disagree.
species: [A, B]
parameters: {s: 0.05, h: 0.3}
reactions:
  - A <-> B @ s, s
  - 2 A + B -> 3 A @ h
  - 2 B + A -> 3 B @ h
observables:
  m: (A - B) / N
