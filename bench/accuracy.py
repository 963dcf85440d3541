"""How far the fast solvers are from QR, and whether they know it."""

import numpy as np
from harness import PAPER, PASSES, Table, field_map, invert, rms, synth

FACTORS = (1e-3, 1e-1, 5, 30, 1e3)


def against_qr() -> Table:
    table = Table("The worst of cholesky and spectral, in both precisions, against QR")
    for name, passes in PASSES.items():
        best = invert(*passes, *PAPER)["alpha"]
        for factor in (1.0, *FACTORS):
            at = (*passes, *PAPER, "--alpha", factor * best)
            exact = invert(*at, "--solver", "qr")
            field = field_map("model.nc", "--spacing", 0.2)
            errors = []
            for solver in ("cholesky", "spectral"):
                for precision in ("double", "mixed"):
                    report = invert(*at, "--solver", solver, "--precision", precision)
                    worst = np.abs(field_map("model.nc", "--spacing", 0.2) - field).max()
                    errors.append(
                        (
                            abs(report["abic"] - exact["abic"]),
                            abs(report["rms_nT"] - exact["rms_nT"]),
                            worst,
                        )
                    )
            abic, residual, worst = np.max(errors, axis=0)
            table.add(
                model=name,
                alpha_over_best=factor,
                abic=abic,
                rms_nT=residual,
                field_nT=worst,
                solver=report["solver"],
            )
    return table


def truncation() -> Table:
    table = Table(
        "Dropped columns on seeded random surveys (synthetic): the default against --tolerance 0"
    )
    results = []
    for seed in range(1, 25):
        random = np.random.default_rng(seed)
        west, south = random.uniform(0, 340), random.uniform(-60, 50)
        region = f"{west}/{west + 7}/{south}/{south + 8}"
        synth(
            region,
            f"{random.uniform(15, 45)},90",
            *("--seed", seed, "--pattern", random.choice(["clusters", "smooth"])),
            *("--external", random.choice([0, 0.5])),
            *("--noise", 10 ** random.uniform(-1.5, 0), "--passes", random.integers(10, 40)),
        )
        options = (
            "passes.csv",
            "--method",
            "toyoshima",
            "--spacing",
            0.18,
            "--trend",
            random.choice(["none", "1", "3"]),
        )
        exact = invert(*options, "--tolerance", 0)
        field = field_map("model.nc", "--region", region)
        fast = invert(*options)
        change = rms(field_map("model.nc", "--region", region) - field)
        results.append(
            (abs(fast["abic"] - exact["abic"]), abs(fast["alpha"] / exact["alpha"] - 1), change)
        )

    abic, alpha, change = np.max(results, axis=0)
    table.check("median error in ABIC", float(np.median(results, axis=0)[0]))
    table.check("largest error in ABIC", abic, most=0.1)
    table.check("largest relative error in alpha", alpha, most=0.01)
    table.check("largest rms change of the map at 20 km, nT", change, most=0.05)
    return table
