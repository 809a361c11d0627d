"""Record the calls that real work makes into the extension, then repeat them with bad arguments.

Starting from valid calls gets past the first checks, and covers a new binding unasked. Run as a
script, because a failure is a crash.
"""

import sys
import warnings
from collections import defaultdict

import numpy as np

import kroneig as ke
from kroneig._inputs import read_problem
from kroneig._native import core, using_threads
from many_axes.operators import chain_terms, grid_term, hermitian, particles

CALLS_KEPT = 12
REFUSALS = (ValueError, TypeError, IndexError, OverflowError, MemoryError, RuntimeError)


def bindings():
    """Yield (label, owner, name) of each function, method and constructor."""
    for field in (core.real, core.complex):
        for name, item in vars(field).items():
            if isinstance(item, type):
                for member in vars(item):
                    bound = "kroneig" in (getattr(getattr(item, member), "__module__", None) or "")
                    if bound and not member.startswith("_pybind11"):
                        yield f"{name}.{member}", item, member
            elif callable(item):
                yield name, field, name


def record(workload):
    """Return, for each binding, its function and a sample of the arguments that it received."""
    calls, originals = defaultdict(list), []

    def spy(key, function):
        def call(*arguments, **keywords):
            own = arguments[1:] if key[2] == "__init__" else arguments
            calls[key].append((own, keywords))
            return function(*arguments, **keywords)

        return call

    for key in list(bindings()):
        _, owner, name = key
        originals.append((owner, name, vars(owner)[name]))
        setattr(owner, name, spy(key, getattr(owner, name)))
    workload()
    for original in originals:
        setattr(*original)
    return {key: seen[:: -1 - len(seen) // CALLS_KEPT] for key, seen in calls.items()}


def workload():
    """Use every part of the package once, on both fields."""
    axes = ke.Axis(-1, 1, 19, scheme="fem"), ke.Axis(-1, 1, 17, "periodic")
    plain = ke.Axis(-1, 1, 19), ke.Axis(-1, 1, 17, scheme="spectral")
    for H in (
        ke.schrodinger(lambda x, y: x * y, plain),
        ke.schrodinger(lambda x, y: 1.0 * (x > y), axes),
        ke.schrodinger(None, plain, vector_potential=(lambda x, y: y, None)),
        ke.schrodinger(lambda x, y: 1.0 * (x > y), axes, vector_potential=(1, None)),
    ):
        X = ke.eigsh(H, 2).eigenvectors
        ke.BlockLowRank.from_array(H @ (X + H @ X).toarray(), H.dims).inner(X)
        ke.lobpcg(H, 1, tol=1e-2)
        for method in ("bicgstab", "projection"):
            ke.solve(H, X[0], shift=-1, method=method, maxiter=2, strict=False)
        ke.count(H, (0, 20))
        rare_calls(read_problem(H), X._parts)
        ke.solve(H, X, shift=-1, method="bicgstab", tol=0.1)
        ke.lobpcg(H, 1, tol=0.1)
    dims, rng = (9, 9, 7), np.random.default_rng(0)
    for axes, others in (((0, 1, 2), None), ((0, 2), [hermitian(rng, 9, complex)])):
        H = ke.KronOperator(chain_terms(dims)) + grid_term(rng, dims, axes, True, True, others)[0]
        H @ (H @ ke.eigsh(H, 1, prove=False).eigenvectors).toarray()
    ke.eigsh(ke.KronOperator(particles(9, 3)[0]), 1, exchange={(0, 1): -1})


def rare_calls(problem, block):
    """Make the calls that solvers need only on large or hard problems."""
    kernels, (u, _, *others) = problem.kernels, block
    kernels.Expansion([block]).add(block, 2)
    kernels.Expansion([block, block]).gram()
    problem.pencil.metric(0).apply(u)
    problem.mean_field.pencils[0].bounds()
    problem.mean_field.pencils[0].modes_at(problem.mean_field.pencils[0].levels(2, True), 0)
    space = kernels.Subspace(problem.pencil, 0, [])
    space.absorb([u, *others])
    cores = space.coordinates(block)
    projected = kernels.Projected(space, cores)
    rows = projected.to_right_sides(cores)
    kernels.triangle(projected.apply(rows).T, projected.apply_mass(rows).T)
    kernels.davidson(projected.apply, projected.apply_mass, np.copy, 0.0, rows, np.ones(1), 2)
    core.real.largest_misfit(np.ones((3, 2)), np.ones((2, 20)), np.ones((3, 20)))
    kernels.whitened(np.eye(3), np.ones((3, 2)))
    projected.jacobi_davidson(rows, np.full(2, 1e-3), 4)
    axis = problem.mean_field.pencils[0], problem.mean_field.levels[0], [problem.pencil.metric(0)]
    kernels.project_modes([axis, axis], 0)
    kernels.kronecker_block([np.ones((2, 9)), np.ones((2, 4))], np.array([[0, 1], [2, 0]]))
    grids = np.ones((2, problem.size))
    kernels.grid_adi(problem.mean_field.pencils, (-9.0, -9.0), np.array([5.0, 50]), grids)
    kernels.product(kernels.product_adjoint(rows, rows), kernels.new_rows(rows, rows[:0]))


class Spoiler:
    """Makes one small random change to a nest of arguments."""

    def __init__(self, rng):
        self.rng, self.objects = rng, defaultdict(list)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def remember(self, value):
        if isinstance(value, (tuple, list)):
            for item in value:
                self.remember(item)
        elif type(value).__module__.startswith("kroneig"):
            self.objects[type(value)].append(value)

    def spoil(self, value):
        if self.rng.random() < 0.03:
            return self.pick(None, "text", [], (), 1.5, np.ones(3))
        if isinstance(value, (tuple, list)) and value:
            return self.spoil_sequence(value)
        if isinstance(value, np.ndarray) and value.size:
            return self.spoil_array(value)
        if isinstance(value, (int, np.integer)):
            return self.pick(-1, 0, 1, 2, 40, value // 2, -(2**40), 2**70)
        if isinstance(value, (float, complex)):
            return self.pick(0.0, -1.0, np.nan, np.inf, 1e300, 1e-300)
        return self.pick(None, *self.objects[type(value)])

    def spoil_sequence(self, value):
        items, at = list(value), self.rng.integers(len(value))
        item = items[at]
        items[at : at + 1] = self.pick([], [item, item], *[[self.spoil(item)]] * 10)
        return type(value)(items)

    def spoil_array(self, value):
        axis, size = self.pick(*enumerate(value.shape or (1,)))
        if self.rng.random() < 0.5:
            new_size = self.pick(0, 0, 1, size - 1, size + 1, 2 * size)
            return np.atleast_1d(value).take(np.arange(new_size) % size, axis)
        if self.rng.random() < 0.2:
            return self.pick(value.T, value[None], value.ravel(), 0 * value)
        spoilt = value.copy()
        bad = (np.nan, np.inf, 1e300, 1e-300) if value.dtype.kind in "fc" else (-1, 0, 10**6)
        spoilt.flat[self.pick(self.rng.integers(value.size), slice(None))] = self.pick(*bad)
        return spoilt

    def resize_all(self, value, old, new):
        """Change one size wherever it occurs, so that the shapes still match each other."""
        if isinstance(value, (tuple, list)):
            return type(value)(self.resize_all(item, old, new) for item in value)
        if isinstance(value, np.ndarray) and value.size:
            return np.resize(value, [new if size == old else size for size in value.shape])
        return value


def sizes(value):
    if isinstance(value, (tuple, list)):
        return [size for item in value for size in sizes(item)]
    return list(getattr(value, "shape", ()))


def replay(calls, spoiler, rounds):
    refused = accepted = 0
    for _ in range(rounds):
        for (label, owner, name), seen in calls.items():
            arguments, keywords = spoiler.pick(*seen)
            # The object that a method is called on is never None.
            is_method = bool(arguments) and type(arguments[0]) is owner
            head, rest = arguments[:is_method], (arguments[is_method:], list(keywords.values()))
            head = [spoiler.pick(own, *spoiler.objects[owner][-3:]) for own in head]
            if spoiler.rng.random() < 0.25:
                rest = spoiler.resize_all(
                    rest, spoiler.pick(1, *sizes(rest)), spoiler.pick(0, 1, 30)
                )
            else:
                rest = [spoiler.spoil_sequence(part) if part else part for part in rest]
            print(label, flush=True)
            function = owner if name == "__init__" else getattr(owner, name)
            try:
                spoiler.remember(
                    function(*head, *rest[0], **dict(zip(keywords, rest[1], strict=False)))
                )
                accepted += 1
            except REFUSALS:
                refused += 1
    return refused, accepted


def main(seed, rounds):
    warnings.simplefilter("ignore")
    # The message of a TypeError shows all arguments, which is slow.
    np.set_printoptions(threshold=0, edgeitems=0, formatter={"all": lambda _: ""})
    calls, spoiler = record(workload), Spoiler(np.random.default_rng(seed))
    for seen in calls.values():
        spoiler.remember([arguments for arguments, _ in seen])
    with using_threads(2):
        refused, accepted = replay(calls, spoiler, rounds)
    missed = {label for label, _, _ in bindings()} - {label for label, _, _ in calls}
    print(refused, accepted, *sorted(missed))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
