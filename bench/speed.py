"""The whole `invert` process on model L, against baselines on the same BLAS and threads.

Machines drift, so each ratio is of the best of several runs, taken in turn with its baseline's.
"""

import time
from collections.abc import Callable

import numpy as np
from harness import (
    FIELD,
    PAPER,
    PASSES,
    REINER_GAMMA,
    Table,
    baseline,
    crustmag,
    invert,
    less_cubics,
    selected,
)

# Per pair: 3 for the offset, 5 for its square, 1 each for the root and the division, 5 to scale
# the field and 15 to project it on three axes.
OPERATIONS_PER_PAIR = 30


def best_in_turn(turns: int, *jobs: Callable[[], float]) -> list[float]:
    return [float(best) for best in np.min([[job() for job in jobs] for _ in range(turns)], axis=0)]


def model_l(*options: str) -> float:
    return float(invert(*PASSES["L"], *PAPER, *options)["wall"])


def dense() -> float:
    report = baseline("dense")
    return float(report["syrk"] + report["cholesky"])


def targets() -> Table:
    table = Table("Speed on model L")
    ours, normal = best_in_turn(9, model_l, dense)
    table.check("whole invert with its search, s", ours)
    table.check("one dense syrk and one Cholesky, s", normal)
    table.check("invert / (syrk + Cholesky)", ours / normal, most=0.5)

    def dgels() -> float:
        return float(baseline("dgels", 1)["seconds"])

    def automatic() -> float:
        return float(invert(*PASSES["L"], *REINER_GAMMA)["wall"])

    ours, one, auto = best_in_turn(3, model_l, dgels, automatic)
    table.check("one DGELS, s", one)
    table.check("invert / DGELS", ours / one, most=0.5)
    table.check("whole invert by the automatic method, s", auto)
    table.check("automatic method / DGELS", auto / one, most=2)

    ten, thousand = best_in_turn(
        9,
        lambda: model_l("--alphas", "1e-10:1e-9:1e-10"),
        lambda: model_l("--alphas", f"1e-10:1e-9:{9e-10 / 999}"),
    )
    table.check("1000 alphas / 10 alphas", thousand / ten, most=1.2)
    return table


def kernel() -> Table:
    table = Table("Kernel generation")
    peak, rates = baseline("peak"), baseline("kernel")
    table.check("peak of matrix products, GFlop/s", peak["dgemm_gflops"])
    table.check("peak of vector arithmetic, GFlop/s", peak["vector_gflops"])
    for name, rate in rates.items():
        if name != "wall":
            table.check(f"{name.replace('_', ' ')}, million pairs/s", rate / 1e6)
    table.check("one core / plain scalar loop", rates["one_core"] / rates["plain"], least=4)
    table.check("two cores / one", rates["two_cores"] / rates["one_core"], least=1.7)
    share = rates["two_cores"] * OPERATIONS_PER_PAIR / 1e9 / peak["vector_gflops"]
    table.check("two cores' share of the vector peak", share)
    return table


def scaling() -> Table:
    """Model L's grid and altitudes, under synthetic passes.

    More data resolve shorter waves, so by default they also keep more columns.
    """
    table = Table("Ten times the observations (synthetic)")
    for points in (1489, 14890):
        orbits = ("--altitude", "18,18,92", "--points", points)
        crustmag("synth", *REINER_GAMMA, *orbits, "-o", f"{points}.csv")
    for name, options in (("default", ()), ("all columns", ("--tolerance", 0))):
        few, many = (
            min((invert(data, *PAPER, *options) for _ in range(2)), key=lambda r: r["wall"])
            for data in ("1489.csv", "14890.csv")
        )
        table.check(f"{name}: ratio of columns", many["columns"] / few["columns"])
        table.check(f"{name}: ratio of times", many["wall"] / few["wall"], most=11)
        memory = many["peak_memory_bytes"] / few["peak_memory_bytes"]
        table.check(f"{name}: ratio of peak memory", memory, most=1.5)
    return table


def harmonica_search() -> float:
    """Each component after direct detrending; 20 depths and dampings by 5-fold cross-validation."""
    import harmonica
    from sklearn.model_selection import KFold

    rows = selected(*PASSES["L"])
    places = np.array([rows["lon"], rows["lat"], 1e3 * rows["radius_km"]])
    folds = list(KFold(5, shuffle=True, random_state=0).split(rows))
    settings = [
        (depth, damping) for depth in (2e4, 4e4, 6e4, 1e5) for damping in (1e-3, 1e-2, 0.1, 1, 10)
    ]

    def fitted(
        setting: tuple[float, float], values: np.ndarray, used: np.ndarray
    ) -> "harmonica.EquivalentSourcesSph":
        sources = harmonica.EquivalentSourcesSph(relative_depth=setting[0], damping=setting[1])
        return sources.fit(tuple(places[:, used]), values[used])

    components = less_cubics(rows, rows[FIELD]).T
    fitted(settings[0], components[0], np.arange(50)).predict(
        tuple(places)
    )  # Compiles its kernels.
    start = time.perf_counter()
    for values in components:
        errors = [
            sum(
                np.sum((fitted(s, values, used).predict(tuple(places[:, out])) - values[out]) ** 2)
                for used, out in folds
            )
            for s in settings
        ]
        fitted(settings[int(np.argmin(errors))], values, np.arange(len(rows)))
    return time.perf_counter() - start


def others() -> Table:
    table = Table("Against the paper's loop and Harmonica")
    before = best_in_turn(3, model_l)[0]
    loop = baseline("dgels", 20)["seconds"]
    ours = min(before, best_in_turn(3, model_l)[0])
    table.check("the paper's loop of 20 DGELS, s", loop)
    table.check("that loop / invert", loop / ours, least=100)
    search = harmonica_search()
    table.check("Harmonica's search, on NumPy's own OpenBLAS, s", search)
    table.check("that search / invert", search / ours)
    return table
