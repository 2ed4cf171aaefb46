"""What the readers of model files and of SBML recommend is done here, and works."""

import re

import mesoscopic as ms
import pytest
from following import Call, File, case, follow, model, sbml
from pytest import approx
from sbml_builder import build, define_unit, fill, math, reversible
from textbook import law, moments

SOUND = File(
    "model.yaml",
    """\
species: [A, B]
parameters: {k: 0.5}
reactions:
  - A -> B @ k
  - {reaction: B -> A, rate: 1.5 * B}
initial: {A: 4, B: 4}
observables: {share: A / N}
""",
)
STEADY = Call(ms.stationary, model=SOUND, size=8)


def has_mean(name, mean):
    return lambda found: moments(found, name)[0] == approx(mean)


def slip(pattern, right, wrong, *others):
    """The sound file with `wrong` for `right`. Each of `others` is a further way to mend it."""
    mended = [{"model": SOUND.edited(right, other)} for other in (right, *others)]
    spoilt = STEADY.but(model=SOUND.edited(right, wrong))
    return case(pattern, spoilt, *mended, then=has_mean("A", 6))


FORWARD, RATE, SHARE = "A -> B @ k", "1.5 * B", "A / N"
SLIPS = [
    slip("exactly one arrow", FORWARD, "A -> B -> A @ k"),
    slip("The rate constant follows an @", FORWARD, "A -> B, k"),
    slip("unknown species 'b'. Did you mean 'B'", FORWARD, "A -> b @ k"),
    slip("write `A -> B @ k`, with an @ in place of the colon", FORWARD, "A -> B: k"),
    slip("both `@` and `rate:`. Keep one", "B -> A,", "B -> A @ 1.5,"),
    slip("this reaction needs one rate: `A -> B @ k`", FORWARD, "A -> B"),
    slip(
        "two rates, forward then backward.*put it in quotes",
        FORWARD,
        "A <-> B @ k",
        "A <-> B @ k, 0",
        "{reaction: 'A <-> B @ k, 0'}",
    ),
    slip("Give the whole rate", FORWARD, "A -> B @ k * A", "{reaction: A -> B, rate: k * A}"),
    slip("Did you mean 'k'", FORWARD, "A -> B @ K"),
    slip("If this depends on time, write `time`", RATE, "1.5 * B * t"),
    slip("only rates and observables can depend on time. Leave it out", "A: 4", "A: 4 + time"),
    slip("Join terms with", RATE, "1.5 B"),
    slip("stops early. Complete it", RATE, "1.5 *"),
    slip("Put a number, a name or", RATE, "1.5 * / B"),
    slip("For an absolute value, write abs", RATE, "1.5 * |B|", "1.5 * abs(B)"),
    slip("a product needs a", RATE, "k(3 * B)", "k * (3 * B)"),
    slip("Did you mean 'sqrt'", RATE, "sqr(2.25) * B", "sqrt(2.25) * B"),
    slip("Match every bracket", RATE, "1.5 * (B"),
    slip("put a formula with commas in quotes", RATE, "max(0, 1.5 * B)", "'max(0, 1.5 * B)'"),
    slip("is not a finite number. Correct it", RATE, "1e999 * B"),
    slip("Simplify the expression", RATE, "(" * 60 + RATE + ")" * 60),
    slip("Shorten the expression", RATE, RATE + " + 0" * 11_000),
    slip("has rate -.*correct the formula", RATE, "1.5 * B - 2"),
    slip("Write decimals with a point", "k: 0.5", "k: 0,5"),
    slip("has a comma where one value is expected", "k: 0.5", "k: '0,5'"),
    slip("such as 0.05, 1e-3 or 1/250", "k: 0.5", "k: half", "k: 5e-1", "k: 1/2"),
    slip("appears twice.*Keep one", "k: 0.5", "k: 0.5, k: 1"),
    slip("N is the system size.*Use another name", "k: 0.5", "k: 0.5, N: 8", "k: 0.5, n: 8"),
    slip("Give it an alias of some", "{k: 0.5}", "{<<: k}", "{<<: &base {k: 0.5}}"),
    slip("cannot be a name. Use letters", "share", "my share", "my_share"),
    slip("defined twice. Rename one", "share", "k"),
    slip("would collide with a column.*Rename it", "share", "probability"),
    slip("unknown key 'reaction'. Did you mean 'reactions'", "reactions", "reaction"),
    slip("this key is required. Add it", "species: [A, B]", ""),
    slip("in \\[ \\] or each after a dash", "[A, B]", "A", "\n- A\n- B"),
    slip("Indent with spaces, close every bracket", "[A, B]", "[A, B"),
    slip("control characters. Save it as text", "[A, B]", "[A, B] #\x07"),
    slip("Flatten the file|nesting is past", "[A, B]", "[" * 60 + "A, B" + "]" * 60),
    slip("N = 8. Make the two agree", "B: 4", "B: 5"),
]
RING = model("'X[1..k]'", "X[i] -> X[i+1] @ 1", "X[k] -> X[1] @ 1", parameters={"k": 3})
INDICES = [
    case(pattern, Call(ms.stationary, model=RING.edited(*edit), size=3), {"model": RING})
    for pattern, *edit in [
        (r"Write a range, as in X\[1..k\]", "1..k", "k"),
        ("A range must rise", "1..k", "k..1"),
        ("two ranges. Keep one", "'X[1..k]'", "'X[1..k]', 'X[5..6]'"),
        ("Shorten the range", "k': 3", "k': 3000"),
        (r"Keep X\[.*\] within its range", "X[k] ->", "X[k+1] ->"),
    ]
] + [
    case(
        "no index is within its range. Correct it",
        STEADY.but(model=RING.edited("..k", "..3").edited("X[k]", "X[3]").edited("i+1", "i+5")),
        {"model": RING},
    ),
    case(
        r"Put its term in sum\(\), or define j as a parameter",
        STEADY.but(model=(OPEN := File("m.yaml", RING.content + "\nobservables:\n  x: X[j]"))),
        {"model": OPEN.edited("X[j]", "sum(X[j])")},
        {"model": OPEN.edited("'k': 3", "k: 3, j: 1")},
    ),
    case(
        "cannot vary smoothly. Vary another parameter",
        Call(ms.bifurcation, model=RING, parameter="k", between=(2, 4)),
        {"model": RING.edited("@ 1", "@ r").edited("'k': 3", "k: 3, r: 1"), "parameter": "r"},
    ),
]


def saved(source, path, size=None):
    ms.save_model(source, path, size=size)
    return ms.load_model(path)


def in_moles(model):
    define_unit(model, "small", "mole", -21)
    model.setSubstanceUnits("small")
    model.setExtentUnits("small")


def ruled(name, formula):
    return lambda model: fill(model.createAssignmentRule(), Variable=name, Math=math(formula))


def spoilt_sbml(pattern, replacement):
    def write(path):
        text, changes = re.subn(pattern, replacement, build(path, *FED).read_text(), flags=re.S)
        assert changes
        path.write_text(text)

    return File("model.xml", write)


def fed(rate, start=4, **options):
    return sbml({"X": start}, [({}, {"X": 1}, rate), ({"X": 1}, {}, "X")], {"k": 3}, **options)


FED = {"X": 4}, [({}, {"X": 1}, "k"), ({"X": 1}, {}, "X")], {"k": 3}
POISSON = Call(ms.stationary, model=fed("k"))
PATH = Call(ms.simulate, times=[2], seed=1)
SWAP = [({"X": 1}, {"Y": 1}, "X"), ({"Y": 1}, {"X": 1}, "Y")]
SWAPPING = sbml({"X": 4, "Y": 4}, SWAP)
SLIPS_IN_SBML = [
    case(pattern, POISSON.but(model=file), POISSON, then=has_mean("X", 3))
    for pattern, file in [
        ("in spite of.*Correct the file", spoilt_sbml(' fast="false"', "")),
        ("no initial amount or concentration. Give it one", spoilt_sbml(' initialAmount="4"', "")),
        ("it has no value. Give it one", spoilt_sbml(' value="3"', "")),
        ("is inf. Give a finite number", spoilt_sbml('initialAmount="4"', 'initialAmount="INF"')),
        ("unknown species 'Y'. Declare it", spoilt_sbml('species="X"', 'species="Y"')),
        ("fast reaction is not supported. Rewrite", spoilt_sbml('fast="false"', 'fast="true"')),
        ("the math is missing. Add it", spoilt_sbml("<math.*?</math>", "")),
        ("Write the values out", spoilt_sbml("<sbml", '<!DOCTYPE a [<!ENTITY k "3">]><sbml')),
        ("stoichiometry of X.*Use less", spoilt_sbml('stoichiometry="1"', 'stoichiometry="1e10"')),
        ("Write the formula without it", fed("delay(k, 1)")),
        ("Break the cycle", fed("k", edit=ruled("k", "k + 1"))),
        ("nest.*Simplify", fed("abs(" * 300 + "k" + ")" * 300)),
    ]
]
OTHERS = [
    case(
        "has a rule too. Make it a boundary species",
        PATH.but(model=sbml({"X": 4, "Y": 4}, SWAP, edit=ruled("Y", "3"))),
        {
            "model": sbml(
                {"X": 4, "Y": {"InitialAmount": 4, "BoundaryCondition": True}},
                SWAP,
                edit=ruled("Y", "3"),
            )
        },
    ),
    case(
        "one net rate, which cannot be split.*Write it as two reactions",
        PATH.but(model=sbml({"X": 4}, [({}, {"X": 1}, "ln(4 / (1 + X))")], edit=reversible)),
        {"model": sbml({"X": 4}, [({}, {"X": 1}, "ln(4)"), ({"X": 1}, {}, "ln(1 + X)")])},
        {"method": "mean_field", "seed": None},
    ),
    case(
        "was split.*write each as two irreversible reactions",
        POISSON.but(model=sbml({"X": 4}, [({}, {"X": 1}, "3 - X")], edit=reversible)),
        POISSON,
        then=has_mean("X", 3),
    ),
    case(
        "fractional stoichiometry.*Rescale the species",
        PATH.but(model=sbml({"X": 4}, [({}, {"X": 0.5}, "3")])),
        {"model": sbml({"X": 8}, [({}, {"X": 1}, "3")])},
        {"method": "mean_field", "seed": None},
    ),
    case(
        "has a function of time.*Compare time itself",
        PATH.but(model=fed("k", events=[("sin(time) > 0.5", {"X": "0"})])),
        {"model": fed("k", events=[("time > arcsin(0.5)", {"X": "0"})])},
    ),
    case(
        "Assign only whole counts",
        PATH.but(model=fed("k", events=[("time > 1", {"X": "0.5"})])),
        {"model": fed("k", events=[("time > 1", {"X": "floor(0.5)"})])},
    ),
    case(
        "which is no count. Set one with `initial`",
        POISSON.but(model=fed("k", start=-1)),
        {"initial": {"X": 1}},
        then=has_mean("X", 3),
    ),
    case(
        r"needs a size, since X starts at 0.5.*as size=(\d+)",
        POISSON.but(model=fed("k", start=0.5)),
        lambda found: {"size": int(found[1])},
        then=has_mean("X", 3000),
    ),
    case(
        r"each unit is taken as one molecule.*units imply size=(\S+)\.",
        POISSON.but(model=fed("k", edit=in_moles)),
        lambda found: {"size": float(found[1])},
        then=has_mean("X", 3 * 602.2),
    ),
    case(
        "rounds to no molecules. Give a larger size, or set the count with `initial`",
        POISSON.but(model=fed("k", start=0.01), size=10),
        {"size": 100},
        {"initial": {"X": 1}},
        {"initial": {"X": 0}},
    ),
    case("Give a smaller size", PATH.but(model=fed("k", start=0.5), size=1e16), {"size": 100}),
    case(
        "defines its own N.*Leave the size out, and set N as a parameter",
        POISSON.but(
            model=sbml({"X": 4}, [({}, {"X": 1}, "N"), ({"X": 1}, {}, "X")], {"N": 3}), size=5
        ),
        lambda _: Call(ms.stationary, model=ms.load_model("model.xml").with_parameters({"N": 5})),
        then=has_mean("X", 5),
    ),
    case(
        "To confirm that, name Y in `initial` too",
        POISSON.but(model=SWAPPING, initial={"X": 6}),
        {"initial": {"X": 6, "Y": 4}},
        then=has_mean("X", 5),
    ),
    case(
        "give every species a count in `initial`",
        PATH.but(
            model=model(
                "A, B, C, D", "A -> B @ 1", "C -> D @ 1", initial={"A": 2, "B": 2, "C": 2, "D": 2}
            ),
            size=8,
            initial={"A": 6},
        ),
        {"initial": {"A": 6, "B": 0, "C": 1, "D": 1}},
    ),
    case(
        r"Save it as SBML \(.xml\), at a size",
        Call(saved, source=sbml({"X": 0.5, "Y": 0.5}, SWAP), path="a.yaml"),
        {"path": "a.xml", "size": 10},
        then=lambda found: has_mean("X", 5)(ms.stationary(found)),
    ),
    case(
        r"has events or an N of its own. Save it as SBML",
        Call(saved, source=fed("k", events=[("time > 1", {"X": "0"})]), path="a.yaml"),
        {"path": "a.xml"},
        then=lambda found: len(found.events) == 1,
    ),
    case(
        "size has no effect on a YAML file",
        Call(saved, source="sis", path="a.yaml", size=5),
        {"size": None},
    ),
    case(
        "Give the rate outright with `rate:`",
        PATH.but(model=model("A", "200 A -> 0 @ 1", initial={"A": 400}), size=400),
        {"model": model("A", law("200 A -> 0", "A / N"), initial={"A": 400})},
    ),
    case(
        "Give N as the size",
        Call(lambda: ms.load_model("sis").with_parameters({"N": 8})),
        PATH.but(model="sis", size=8),
    ),
    case(
        "neither a file nor a built-in model. Did you mean '(\\w+)'",
        Call(ms.load_model, source="pairwse"),
        lambda found: {"source": found[1]},
    ),
    case(
        "Save it as UTF-8",
        STEADY.but(model=File("model.yaml", b"#\x81\0\0\0\0\xff\n" + SOUND.content.encode())),
        STEADY,
    ),
    case(
        "Derivations are for smaller models; simulation still applies",
        Call(ms.derive, model=RING.edited("'k': 3", "k: 60")),
        {"ask": ms.simulate, "size": 60, "times": [1]},
        slow=True,
    ),
]


@pytest.mark.parametrize("row", SLIPS + INDICES + SLIPS_IN_SBML + OTHERS)
def test_the_advice_works(row):
    follow(*row)
