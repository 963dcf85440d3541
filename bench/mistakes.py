"""Plants mistakes in the CUDA sources, one at a time, and sees whether the test double tells."""

import json
import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness import BUILD, ROOT, Table


@dataclass
class Mistake:
    name: str
    file: str
    right: str
    wrong: str
    race: bool = False
    suite: str = "backend"


MISTAKES = [
    Mistake("none", "device.cpp", "Device::~Device", "Device::~Device"),
    Mistake("none, under ThreadSanitizer", "device.cpp", "Device::~", "Device::~", race=True),
    Mistake(
        "a product does not wait for its block",
        "device.cpp",
        'check(cudaStreamWaitEvent(side_, record(stream()), 0), "waiting for a block");',
        "",
    ),
    Mistake(
        "a sum is read before its product is done",
        "device.cpp",
        " || overlap(view, product.sum)",
        "",
    ),
    Mistake(
        "a download is not waited for",
        "device.cpp",
        "cudaMemcpyDeviceToHost);\n    wait_for_main();",
        "cudaMemcpyDeviceToHost);",
    ),
    Mistake("a block is refilled too early", "device.cpp", "overlap(view, product.factor) || ", ""),
    Mistake(
        "a matrix is freed while a product reads it",
        "cuda_backend.cpp",
        "device_.arena({{data, count, 1, count}})",
        "device_.arena()",
    ),
    Mistake(
        "pinned memory is reused too early", "device.cpp", "pinned_used_ += ", "pinned_used_ = 0 * "
    ),
    Mistake(
        "a race: two threads write the same value to one element",
        "algorithms.cu",
        "i < j : i > j) {\n      a(i, j) = a(j, i);",
        "i != j : i != j) {\n      (from == Triangle::lower) == (i < j) ? a(i, j) = a(j, i)"
        " : a(j, i) = a(i, j);",
        race=True,
    ),
    Mistake(
        "a race: threads add into one element",
        "algorithms.cu",
        "parts(line, part) = total;",
        "parts(line, part) = 0;\n    parts(line, 0) += total;",
        race=True,
    ),
    Mistake(
        "a new matrix is not cleared",
        "cuda_backend.cpp",
        "cudaMemsetAsync(data, 0, count * kValueBytes, arena.stream())",
        "cudaSuccess",
    ),
    Mistake(
        "a buffer is one element short",
        "algorithms.cu",
        "storage(out.size() * count, arena)",
        "storage(out.size() * count - 1, arena)",
    ),
    Mistake(
        "the old cuSOLVER's workspace is believed",
        "factorisations.cpp",
        "*device_bytes *= sizeof(double);",
        "",
    ),
    Mistake(
        "a failed factorisation goes unread",
        "factorisations.cpp",
        "mark_failure(arena.stream(), info.get(), result);",
        "",
    ),
    Mistake(
        "the host reads device memory",
        "factorisations.cpp",
        "mark_failure(arena.stream(), info.get(), result);",
        "if (*info.get() != 0) result(0, 0) = 0;",
    ),
    Mistake(
        "rows are given for a stride",
        "cuda_backend.cpp",
        "&keep, c.data, c.stride",
        "&keep, c.data, c.rows",
    ),
    Mistake(
        "a batched factorisation is trusted to spare the other triangle",
        "algorithms.cu",
        "if (i >= j % to.rows) {",
        "if (i >= 0) {",
    ),
    Mistake(
        "the transposed filter runs the wrong way",
        "../host/engine/tasks/iteration.hpp",
        "const Index row = first + interleave * i;",
        "const Index row = first + interleave * (whole(segments(1, block)) - 1 - i);",
        suite="products",
    ),
    Mistake(
        "a sparse product keeps what it should overwrite",
        "../host/engine/tasks/iteration.hpp",
        "keep == 0 ? 0 : keep * to(v, j)",
        "to(v, j)",
        suite="scalars",
    ),
    Mistake(
        "a product of sparse matrices adds to its last values",
        "../host/engine/tasks/iteration.hpp",
        "out.entries[e].value = 0;",
        "",
    ),
    Mistake(
        "the variances go on moving while the host is not looking",
        "../host/engine/tasks/variances.hpp",
        "moved_before(0, 0) > settled && ",
        "",
        suite="rounds",
    ),
]


def module_with(mistake: Mistake) -> Path:
    """The double's module, with one file compiled again."""
    source = ROOT / "cuda" / mistake.file
    text = source.read_text()
    if text.count(mistake.right) != 1:
        raise RuntimeError(f"{source} no longer has just one place for: {mistake.name}")
    text = text.replace(mistake.right, mistake.wrong)
    if source.suffix == ".hpp":  # It stands in for the real one in the unit that launches tasks.
        Path("tasks").mkdir(exist_ok=True)
        Path("tasks", source.name).write_text(text)
        source = ROOT / "cuda" / "tasks.cu"
        text = source.read_text()
    Path("planted.cpp").write_text(text)

    def run(*command: object) -> None:
        subprocess.run([str(word) for word in command], cwd=BUILD, check=True)

    target = f"/{'cuda_races' if mistake.race else 'cuda_double'}.dir/"
    objects = [Path("planted.o").resolve()]
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        if target in entry["command"]:
            *compiler, _, made, _, _ = shlex.split(entry["command"])
            if Path(entry["file"]) == source:
                compiler.append(f"-iquote{Path.cwd()}")
                run(*compiler, "-w", "-o", objects[0], "-c", Path("planted.cpp").resolve())
            else:
                objects.append(BUILD / made)

    shutil.rmtree("tasks", ignore_errors=True)

    # The test program already holds OpenBLAS and OpenMP.
    module = Path("planted.so").resolve()
    run("g++", "-shared", "-Wl,-Bsymbolic", "-o", module, *objects)
    return module


def planted() -> Table:
    table = Table("Mistakes planted in the CUDA sources, against the tests on the double")
    sanitizer = subprocess.check_output(["g++", "-print-file-name=libtsan.so"], text=True).strip()
    for mistake in MISTAKES:
        command = [BUILD / "crustmag_tests", mistake.suite, module_with(mistake)]
        if mistake.race:
            preload = (f"LD_PRELOAD={sanitizer}", "TSAN_OPTIONS=halt_on_error=1")
            command = ["setarch", "--addr-no-randomize", "env", *preload, *command]
        done = subprocess.run(
            [str(word) for word in command],
            env=os.environ | {"OMP_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )
        signs = {
            "data race": "ThreadSanitizer",
            "SIGSEGV": "a fault",
            "illegal memory": "a guard",
            "CUDA back end": "a refused call",
            "ERROR": "a wrong answer",
        }
        seen = [by for sign, by in signs.items() if sign in done.stdout + done.stderr]
        if done.returncode != 0 and not seen:
            raise RuntimeError(f"the suite did not run: {done.stderr}")
        table.add(mistake=mistake.name, caught_by=seen[0] if done.returncode != 0 else "nothing")
    return table
