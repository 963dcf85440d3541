"""Every solver, back end and precision at several sizes, by stage, each checked against QR."""

from itertools import product
from pathlib import Path

from harness import PAPER, PASSES, Table, crustmag, field_map, invert, rms

SPACINGS = (0.32, 0.2255, 0.16)
STAGES = ("ranking", "kernel", "gram", "factor", "sweep")
SWEEP = ("--alphas", "0.5e-10:2.5e-10:0.5e-10")


def variants() -> Table:
    table = Table("Solver variants: model L's data, five alphas")
    backends = ["cpu", "cuda"] if crustmag("info")["cuda_devices"] > 0 else ["cpu"]
    kinds = [("qr", "double"), *product(("cholesky", "spectral"), ("double", "mixed"))]

    for spacing in SPACINGS:
        reference = None
        for backend, (solver, precision) in product(backends, kinds):
            choices = ("--backend", backend, "--solver", solver, "--precision", precision)
            report = invert(*PASSES["L"], *PAPER, "--spacing", spacing, *SWEEP, *choices)
            curve = [point["abic"] for point in report["sweep"]]
            field = field_map("model.nc", "--spacing", 0.2)
            reference = reference or (curve, field)
            table.add(
                sources=report["sources"],
                backend=backend,
                solver=solver,
                precision=precision,
                columns=report["columns"],
                seconds=report["wall"],
                **{stage: report["stage_seconds"].get(stage, 0.0) for stage in STAGES},
                abic_error=max(abs(a - b) for a, b in zip(curve, reference[0], strict=True)),
                map_error_nT=rms(field - reference[1]),
                device=report["device"],
            )
    return table


def plot(table: Table, hardware: str, path: Path) -> None:
    from matplotlib.figure import Figure

    sizes = list(dict.fromkeys(row["sources"] for row in table.rows))
    figure = Figure(
        figsize=(4 * len(sizes), 1.6 + 0.4 * len(table.rows) / len(sizes)), layout="constrained"
    )
    for axes, size in zip(
        figure.subplots(1, len(sizes), sharey=True, squeeze=False)[0], sizes, strict=True
    ):
        rows = [row for row in table.rows if row["sources"] == size]
        names = [f"{row['backend']} {row['solver']} {row['precision']}" for row in rows]
        done = [0.0] * len(rows)
        for stage in STAGES:
            axes.barh(names, [row[stage] for row in rows], left=done, label=stage)
            done = [so_far + row[stage] for so_far, row in zip(done, rows, strict=True)]
        rest = [row["seconds"] - so_far for so_far, row in zip(done, rows, strict=True)]
        bars = axes.barh(names, rest, left=done, label="the rest", color="0.75")
        axes.bar_label(bars, [f"{row['seconds']:.2f}" for row in rows], padding=3)
        axes.set(
            title=f"{size} sources",
            xlabel="seconds",
            xlim=(0, 1.2 * max(row["seconds"] for row in rows)),
        )
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
    )
    figure.suptitle(hardware, fontsize=10)
    figure.savefig(path, dpi=110)
