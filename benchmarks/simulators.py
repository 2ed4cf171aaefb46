"""Each simulator behind one interface, through its own public one.

Given a workload, each returns a function from a seed to counts[replicate, time, species].
Building and compiling happen before that function is timed.
"""

import math
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import mesoscopic as ms
import numpy as np
from mesoscopic.model import expression as ex
from mesoscopic.model.reactions import Reaction

from benchmarks.workloads import VICSEK, Workload

Run = Callable[[int], np.ndarray]


def _constant(reaction: Reaction, size: int) -> float:
    """The k of k·X·(X − 1)·Y…, in counts."""
    assert reaction.constant is not None
    orders = reaction.reactants.values()
    return (
        ex.evaluate(reaction.constant, {})
        * size ** (1 - sum(orders))
        / math.prod(map(math.factorial, orders))
    )


def mesoscopic(work: Workload, method: str = "ssa", threads: int = 1) -> Run:
    def run(seed: int) -> np.ndarray:
        paths = ms.simulate(
            work.system.model,
            work.size,
            work.times,
            method,
            replicates=work.replicates,
            seed=seed,
            threads=threads,
            dt=work.step,
        )
        return paths[list(work.initial)].to_numpy().reshape(work.replicates, len(work.times), -1)

    return run


def rebop_reactions(work: Workload) -> list[tuple[float, list[str], list[str]]]:
    def listed(side: Mapping[str, int]) -> list[str]:
        return [name for name, count in side.items() for _ in range(count)]

    return [
        (float(_constant(one, work.size)), listed(one.reactants), listed(one.products))
        for one in work.system.model.reactions
    ]


def rebop(work: Workload) -> Run:
    import rebop

    # Its own choice for the ring is the dense form, which is far slower.
    model, sparse = rebop.Gillespie(), len(work.initial) > 100
    for reaction in rebop_reactions(work):
        model.add_reaction(*reaction)

    def run(seed: int) -> np.ndarray:
        random = np.random.default_rng(seed)
        runs = [
            model.run(work.initial, work.duration, len(work.times) - 1, rng=random, sparse=sparse)
            for _ in range(work.replicates)
        ]
        return np.array(
            [[one.variables[name].values for name in work.initial] for one in runs]
        ).transpose(0, 2, 1)

    return run


def roadrunner(work: Workload) -> Run:
    import roadrunner

    with tempfile.TemporaryDirectory() as folder:
        ms.save_model(work.system.model, Path(folder) / "model.xml", size=work.size)
        runner = roadrunner.RoadRunner(str(Path(folder) / "model.xml"))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.timeCourseSelections = list(work.initial)

    def run(seed: int) -> np.ndarray:
        runner.integrator.seed, paths = seed, []
        for _ in range(work.replicates):
            runner.reset()
            paths.append(np.array(runner.simulate(0, work.duration, len(work.times))))
        return np.array(paths)

    return run


def gillespy2(work: Workload, solver_name: str = "SSACSolver") -> Callable[..., np.ndarray]:
    import gillespy2 as gp

    model = gp.Model()
    model.add_species(
        [gp.Species(name, count, mode="discrete") for name, count in work.initial.items()]
    )
    for i, reaction in enumerate(work.system.model.reactions):
        # Written out, since its own mass action stops at second order.
        factors = [
            f"({s} - {k})" if k else s for s, n in reaction.reactants.items() for k in range(n)
        ]
        law = " * ".join([f"{_constant(reaction, work.size):.20f}", *factors])
        sides = dict(reaction.reactants), dict(reaction.products)
        model.add_reaction(gp.Reaction(f"r{i}", *sides, propensity_function=law))
    model.timespan(work.times)
    solver = getattr(gp, solver_name)(model=model)

    def run(seed: int, **options: float) -> np.ndarray:
        runs = model.run(
            solver=solver, number_of_trajectories=work.replicates, seed=seed, **options
        )
        return np.array([[one[name] for name in work.initial] for one in runs]).transpose(0, 2, 1)

    return run


def diffrax(work: Workload, solver: str = "Euler") -> Run:
    """The ternary model as one equation with one noise, in diffrax's fastest arrangement.

    Heun's method follows the drift to second order. It needs the equation in Stratonovich's form.
    """
    import diffrax as dx
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    s, _, c, _, h, _ = (_constant(reaction, work.size) for reaction in work.system.model.reactions)

    def gain(own: Any) -> Any:
        return (work.size - own) * (s + own * (c + h * (own - 1)))

    def variance(a: Any) -> Any:
        return gain(a) + gain(work.size - a)

    def drift(a: Any) -> Any:
        ito = gain(a) - gain(work.size - a)
        return ito - jax.grad(variance)(a) / 4 if solver == "Heun" else ito

    def solve(key: Any) -> Any:
        noise = dx.UnsafeBrownianPath((), key)
        terms = dx.MultiTerm(
            dx.ODETerm(lambda t, a, _: drift(a)),
            dx.ControlTerm(lambda t, a, _: jnp.sqrt(jnp.maximum(variance(a), 0)), noise),
        )
        settings = {
            "saveat": dx.SaveAt(ts=work.times),
            "adjoint": dx.ForwardMode(),
            "max_steps": None,
        }
        span, start = (0, work.duration, work.step), float(work.initial["A"])
        return dx.diffeqsolve(terms, getattr(dx, solver)(), *span, start, **settings).ys

    batch = jax.jit(jax.vmap(solve))

    def run(seed: int) -> np.ndarray:
        a = np.asarray(batch(jax.random.split(jax.random.key(seed), work.replicates)))
        return np.stack([a, work.size - a], axis=-1)

    return run


def mesoscopic_flock(seed: int) -> np.ndarray:
    settings: Any = VICSEK
    flock = ms.vicsek(**settings, seed=seed)
    return np.column_stack([flock.positions, flock.headings])


def scipy_flock(seed: int) -> np.ndarray:
    from scipy.spatial import KDTree

    size, box, random = int(VICSEK["size"]), VICSEK["box"], np.random.default_rng(seed)
    positions, headings = random.uniform(0, box, (size, 2)), random.uniform(-np.pi, np.pi, size)
    for _ in range(int(VICSEK["steps"])):
        tree = KDTree(positions, boxsize=box, balanced_tree=False, compact_nodes=False)
        i, j = tree.query_pairs(VICSEK["radius"], output_type="ndarray").T
        sums = [
            v + np.bincount(i, v[j], size) + np.bincount(j, v[i], size)
            for v in (np.sin(headings), np.cos(headings))
        ]
        headings = np.arctan2(*sums) + VICSEK["noise"] * (random.random(size) - 0.5)
        positions = (
            positions + VICSEK["speed"] * np.column_stack([np.cos(headings), np.sin(headings)])
        ) % box
    return np.column_stack([positions, headings])


_PEERS: dict[str, Callable[[Workload], Run]] = {
    "rebop": rebop,
    "libRoadRunner": roadrunner,
    "GillesPy2": gillespy2,
    "diffrax Euler": diffrax,
    "diffrax Heun": partial(diffrax, solver="Heun"),
}


def by_name(name: str, work: Workload) -> Run:
    return _PEERS[name](work) if name in _PEERS else mesoscopic(work, "sde" if work.step else "ssa")
