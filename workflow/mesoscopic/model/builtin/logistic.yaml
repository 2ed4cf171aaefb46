description: An open population with births, deaths, crowding and immigration.
species: [X]
parameters: {immigration: 0.02, birth: 2, death: 1, crowding: 2}
mass_action: combinatorial
reactions:
  - 0 -> X @ immigration
  - X -> 2 X @ birth
  - X -> 0 @ death
  - 2 X -> X @ crowding
observables:
  density: X / N
