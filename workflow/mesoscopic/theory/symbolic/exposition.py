"""A derivation told step by step."""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement, islice

import sympy as sp

from mesoscopic.diagnostics import collecting
from mesoscopic.model.symbolic import latex, number_latex, parameters_latex, reaction_latex
from mesoscopic.model.typesetting import latex_name
from mesoscopic.theory.numeric.absorption import absorbing_corner
from mesoscopic.theory.symbolic import routes
from mesoscopic.theory.symbolic.algebra import attempt, derivative, neatly_factored
from mesoscopic.theory.symbolic.document import Document
from mesoscopic.theory.symbolic.equations import Equations
from mesoscopic.theory.symbolic.observable import ObservableEquation
from mesoscopic.theory.symbolic.symbols import Symbols

_MOST_SHOWN = 40  # formulas of one kind, or columns of a table
_LINE = 180  # characters of LaTeX


def explain(*derivations: Equations) -> Document:
    """One route or both, and then what follows from their equation."""
    first, document = derivations[0], Document()
    document.title(f"Mesoscopic equations of the model {first.model.name}")
    _reactions(document, first)
    for derivation in derivations:
        (_system_size if derivation.method == "system_size" else _langevin)(document, derivation)
    for other in derivations[1:]:
        document.heading("The two routes compared")
        document.text(
            "Subtracting one route's $A$ and $B$ from the other's leaves zero in every entry. "
            "The noise matrices differ, but they describe one Fokker-Planck equation."
            if first.agrees_with(other)
            else "The difference between the two routes could not be simplified to zero."
        )
    names = list(first.model.observables or first.model.species[: len(first.free_variables) == 1])
    for name in names[:10]:
        _observable(document, first, name)
    _fixed_points(document, first)
    return document


def reaction_table(symbols: Symbols) -> list[list[str]]:
    """Reactions, propensities and state changes, as in the chapter's Tables 1 and 2."""
    species = symbols.model.species if len(symbols.model.species) <= 10 else ()
    header = ["$j$", "Reaction", "Propensity $a_j$"]
    rows = [header + [rf"$\nu_{{j{i}}}$" for i in range(1, len(species) + 1)]]
    for j, reaction in enumerate(symbols.model.reactions, start=1):
        cells = [j, reaction_latex(reaction), latex(symbols.propensity(reaction))]
        rows.append(
            [f"${cell}$" for cell in (*cells, *(reaction.change.get(s, 0) for s in species))]
        )
    return rows


def _reactions(document: Document, derivation: Equations) -> None:
    symbols = derivation.symbols
    document.heading("Reactions")
    variables = ", ".join(f"${latex(x)}$" for x in derivation.variables)
    counts = ", ".join(f"${latex_name(name)}$" for name in derivation.model.species)
    document.text(
        f"The variables {variables} are counts, so $N = 1$ in what follows."
        if symbols.size == 1
        else f"The variables {variables} are the counts of {counts} over the system size $N$."
    )
    document.text(r"Reaction $j$ happens at the rate $N a_j$ and changes count $i$ by $\nu_{ji}$.")
    document.table(reaction_table(symbols))


def _system_size(document: Document, derivation: Equations) -> None:
    document.heading("van Kampen's system-size expansion")
    document.text(r"Reactions with the same change $\nu$ add up to one transition rate.")
    rates = routes.transition_rates(derivation.symbols).items()
    _equations(document, ((f"T_{{({','.join(map(str, nu))})}}", rate) for nu, rate in rates))
    document.text(r"The step operator $\mathcal{E}_i$ adds $1/N$ to $x_i$. The master equation is")
    document.formula(
        r"\frac{\partial P}{\partial t} = N \sum_\nu "
        r"\left(\prod_i \mathcal{E}_i^{-\nu_i} - 1\right) T_\nu P."
    )
    document.text("Expanding each operator to second order in $1/N$ gives")
    document.formula(
        r"\frac{\partial P}{\partial t} = -\sum_i \frac{\partial}{\partial x_i} (A_i P) + "
        r"\frac{1}{2N} \sum_{i,j} \frac{\partial^2}{\partial x_i \partial x_j} (B_{ij} P),"
    )
    document.text("where $B$ is symmetric and")
    indices = range(1, len(derivation.variables) + 1)
    _coefficients(document, derivation.drift, derivation.diffusion, indices)
    free = [i + 1 for i in derivation.free]
    if derivation.conservation:
        document.text("Conserved quantities make $B$ singular. They are removed by putting")
        _equations(document, ((latex(x), law) for x, law in derivation.conservation.items()))
        totals = {total.name: float(value) for total, value in derivation.totals.items()}
        given = f"where the initial state sets ${parameters_latex(totals)}$. " if totals else ""
        document.text(f"{given}This leaves")
        _coefficients(document, *derivation.reduced, free)
    document.text(r"The Cholesky factor $B = G G^T$ has one noise for each free variable:")
    document.formula(r"dx_i = A_i \, dt + \frac{1}{\sqrt{N}} \sum_j G_{ij} \, dW_j,")
    if len(free) == 1 and derivation.noise is not None:
        _equations(document, [(f"G_{{{free[0]}{free[0]}}}", derivation.noise[0])])
    else:
        document.formula(
            r"G_{jj} = \sqrt{B_{jj} - \sum_{k<j} G_{jk}^2}, \qquad "
            r"G_{ij} = \frac{B_{ij} - \sum_{k<j} G_{ik} G_{jk}}{G_{jj}} \quad (i > j)."
        )
        document.text("Written out, its entries are too long to be of use on paper.")


def _langevin(document: Document, derivation: Equations) -> None:
    document.heading("Gillespie's chemical Langevin equation")
    document.text(
        r"In a short time $\tau$ reaction $j$ happens a Poisson number of times. Taking that as "
        r"normal, with mean and variance $N a_j \tau$, gives one noise for each reaction:"
    )
    assert derivation.noise is not None
    for i, variable in enumerate(derivation.variables[:_MOST_SHOWN]):
        noises = [
            rf"{'-' if entry.could_extract_minus_sign() else '+'} "
            rf"{latex(-entry if entry.could_extract_minus_sign() else entry)} \, dW_{{{j}}}"
            for j, entry in enumerate(derivation.noise[i, :], start=1)
            if entry != 0
        ]
        lines = [rf"d{latex(variable)} = \left({latex(derivation.drift[i])}\right) dt"]
        if noises:
            noises[0] = r"+ \frac{1}{\sqrt{N}} (" + noises[0].removeprefix("+")
            noises[-1] += ")"
        document.formula(*_wrapped([*lines, *noises]))
    document.text(r"Its Fokker-Planck equation has $B_{ik} = \sum_j \nu_{ji} \nu_{jk} a_j$:")
    indices = range(1, len(derivation.variables) + 1)
    _coefficients(document, derivation.drift, derivation.diffusion, indices)


def _observable(document: Document, derivation: Equations, name: str) -> None:
    variable, definition = derivation.definition(name)
    m, equation = latex(variable), derivation.equation(name)
    document.heading(f"The equation for ${m}$")
    formula = f"${m} = {latex(definition)}$" if name in derivation.model.observables else f"${m}$"
    if equation is None:
        document.text(
            f"For {formula}, Itô's rule gives no closed form in ${m}$ alone. "
            "Its distribution follows from the full equations."
        )
        return
    document.text(f"For {formula}, Itô's rule gives")
    drift, noise = equation.latex_terms()
    document.formula(*_wrapped([drift, f"{noise}."]))
    document.text(rf"Writing this as $d{m} = f \, dt + g \, dW$, the stationary density is")
    general = (
        rf"P_s({m}) \propto \frac{{1}}{{g^2}} \exp\left(\int \frac{{2 f}}{{g^2}} \, d{m}\right)"
    )
    if equation.density is None:
        document.formula(general + ".")
        document.text("The integral has no simple closed form, and is done by quadrature.")
    else:
        document.formula(*_wrapped([general, rf"\propto {latex(equation.density)}."]))
    if equation.extrema and _are_short(equation.extrema):
        document.text("The density is flat at")
        document.formula(r", \qquad ".join(f"{m} = {latex(root)}" for root in equation.extrema))
    if absorbing_corner(derivation.system) is not None:
        document.text(
            "But this model can be absorbed, so that density is only formal and cannot be "
            "normalised. The distribution given survival is the quasi-stationary one."
        )
    elif len(derivation.free_variables) == 1:
        with collecting():  # the text names the size
            modes = ", ".join(f"${number_latex(round(m, 10))}$" for m in derivation.modes(name))
        shape = f"its modes are at {modes}" if modes else "it has no mode"
        document.text(f"With {_values(derivation)}, {shape}.")
    _closed_fixed_points(document, equation)


def _closed_fixed_points(document: Document, equation: ObservableEquation) -> None:
    m, points = equation.variable, equation.fixed_points
    if equation.drift == 0:
        document.text("The drift $f$ is zero everywhere, so only the noise moves the group.")
        return
    if points is None or not _are_short(points):
        document.text("The zeros of $f$ have no simple closed form.")
        return
    slope = derivative(equation.drift, m)
    variance = -equation.diffusion / (2 * equation.size * slope)

    def cell(expr: sp.Expr, point: sp.Expr) -> str:
        value = attempt(lambda: neatly_factored(expr.xreplace({m: point})))
        is_shown = value is not None and not value.has(sp.zoo, sp.nan) and _are_short([value])
        return f"${latex(value)}$" if is_shown else ""

    rows = [[f"${latex(point)}$", cell(slope, point), cell(variance, point)] for point in points]
    if rows:
        header = "$f'$, negative if stable", "Linear noise variance, if stable"
        document.table([[f"Fixed point ${latex(m)}^*$", *header], *rows])


def _are_short(exprs: Iterable[sp.Expr]) -> bool:
    return all(sp.count_ops(expr) < 25 for expr in exprs)


def _fixed_points(document: Document, derivation: Equations) -> None:
    document.heading("Fixed points and the linear noise approximation")
    values = _values(derivation, is_limit=derivation.limit is not None)
    with collecting():  # the text names the size
        points = derivation.fixed_points
    if not points:
        document.text(
            f"With {values}, no isolated fixed point was found: the drift either "
            "never vanishes, or does so along whole lines."
        )
        return
    document.text(
        f"These were found numerically with {values}. Around a stable one, small "
        r"fluctuations of the free variables are normal with covariance $\Sigma / N$, where "
        r"$J \Sigma + \Sigma J^T + B = 0$ and $J$ is the Jacobian of $A$."
    )

    def listed(values: Iterable[complex]) -> str:
        def shown(z: complex) -> str:
            imaginary = f" {'+' if z.imag > 0 else '-'} {number_latex(abs(z.imag), 3)} i"
            return number_latex(round(z.real, 12), 4) + (imaginary if abs(z.imag) > 1e-12 else "")

        return "$" + r",\ ".join(shown(complex(value)) for value in islice(values, 6)) + "$"

    variables = r",\ ".join(map(latex, derivation.variables[:6]))
    rows = [[f"${variables}$", "Stability", "Eigenvalues of $J$", r"Diagonal of $\Sigma$"]]
    for point in points[:_MOST_SHOWN]:
        spread = "" if point.covariance is None else listed(point.covariance.diagonal())
        rows.append(
            [listed(point.proportions.values()), point.stability, listed(point.eigenvalues), spread]
        )
    document.table(rows)


def _values(derivation: Equations, is_limit: bool = False) -> str:
    known = derivation.model.parameters if is_limit else derivation.system.constants
    values = [f"${parameters_latex({k: v})}$" for k, v in islice(known.items(), 12)]
    return ", ".join([r"$N \to \infty$"] * is_limit + values) or "these rates"


def _coefficients(
    document: Document, drift: sp.Matrix, diffusion: sp.Matrix, labels: Sequence[int]
) -> None:
    _equations(document, ((f"A_{{{label}}}", drift[i]) for i, label in enumerate(labels)))
    pairs = combinations_with_replacement(range(len(labels)), 2)
    comma = "," if max(labels, default=0) > 9 else ""
    entries = ((f"B_{{{labels[i]}{comma}{labels[j]}}}", diffusion[i, j]) for i, j in pairs)
    _equations(document, (entry for entry in entries if entry[1] != 0))


def _equations(document: Document, equations: Iterable[tuple[str, sp.Expr]]) -> None:
    for count, (name, expr) in enumerate(equations):
        if count == _MOST_SHOWN:
            document.text("The rest are left out for length.")
            return
        first, *rest = map(latex, expr.as_ordered_terms())
        signed = [term if term.startswith("-") else f"+ {term}" for term in rest]
        document.formula(*_wrapped([f"{name} = {first}", *signed]))


def _wrapped(pieces: Sequence[str]) -> list[str]:
    lines = [pieces[0]]
    for piece in pieces[1:]:
        if len(lines[-1]) + len(piece) > _LINE:
            lines.append(piece)
        else:
            lines[-1] += f" {piece}"
    return lines
