"""Small SBML files for tests, from formulas in libsbml's own syntax."""

import libsbml


def math(formula):
    return libsbml.parseL3Formula(formula)


def fill(element, **attributes):
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


def define_unit(model, name, kind, scale=0):
    unit = fill(model.createUnitDefinition(), Id=name).createUnit()
    fill(unit, Kind=libsbml.UnitKind_forName(kind), Scale=scale, Exponent=1, Multiplier=1)


def reversible(model):
    for reaction in model.getListOfReactions():
        reaction.setReversible(True)


def build(
    path, species, reactions, parameters=(), *, volume=1.0, events=(), edit=None, level=(3, 1)
):
    """A species is an amount or its attributes. A reaction is (in, out, law[, locals])."""
    document = libsbml.SBMLDocument(*level)
    model = fill(document.createModel(), Id="test")
    fill(model.createCompartment(), Id="cell", Size=volume, Constant=True, SpatialDimensions=3)
    for name, given in species.items():
        usual = {"HasOnlySubstanceUnits": True, "BoundaryCondition": False, "Constant": False}
        given = given if isinstance(given, dict) else {"InitialAmount": given}
        fill(model.createSpecies(), Id=name, Compartment="cell", **usual | given)
    for name, value in dict(parameters).items():
        fill(model.createParameter(), Id=name, Value=value, Constant=False)
    for index, (reactants, products, law, *own) in enumerate(reactions):
        reaction = fill(model.createReaction(), Id=f"r{index}", Reversible=False, Fast=False)
        for create, side in (
            (reaction.createReactant, reactants),
            (reaction.createProduct, products),
        ):
            for name, count in side.items():
                fill(create(), Species=name, Stoichiometry=count, Constant=True)
        kinetic = fill(reaction.createKineticLaw(), Math=math(law))
        for name, value in (own[0] if own else {}).items():
            fill(
                kinetic.createLocalParameter() if level[0] == 3 else kinetic.createParameter(),
                Id=name,
                Value=value,
            )
    for trigger, assignments, *options in events:
        early, initial, persistent = options or (True, False, True)
        event = fill(model.createEvent(), UseValuesFromTriggerTime=early)
        fill(event.createTrigger(), Math=math(trigger), InitialValue=initial, Persistent=persistent)
        for name, formula in assignments.items():
            fill(event.createEventAssignment(), Variable=name, Math=math(formula))
    if edit:
        edit(model)
    libsbml.writeSBMLToFile(document, str(path))
    return path
