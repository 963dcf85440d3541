"""How quickly the explorer answers in a real browser, and what Python adds to the library."""

import json
import shutil
import subprocess
import sys
import time

import numpy as np
from harness import BUILD, PAPER, PASSES, Table, invert
from playwright.sync_api import sync_playwright

# Acts, and resolves to the seconds until a readout has changed and the next frame is drawn.
UNTIL_DRAWN = """([readout, action]) => new Promise((resolve) => {
  const node = document.getElementById(readout);
  const before = node.textContent;
  const start = performance.now();
  const look = () => node.textContent === before
    ? requestAnimationFrame(look)
    : setTimeout(() => resolve((performance.now() - start) / 1000));
  const curve = document.getElementById("abic");
  if (action.key) curve.dispatchEvent(new KeyboardEvent("keydown", action));
  else document.querySelector(`[aria-label="Use pass ${action.pass}"]`).click();
  requestAnimationFrame(look);
})"""


def explorer() -> Table:
    table = Table("The explorer on model L, from the action to the drawn frame")
    command = [str(BUILD / "crustmag"), "explore", *PASSES["L"], *PAPER, "--backend=cpu", "--json"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            assert server.stdout
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(json.loads(server.stdout.readline())["url"])
            page.wait_for_selector("body[data-fitting=false]")
            time.sleep(6)  # The page widens its curve while the user looks.
            keys = ["ArrowLeft"] * 5 + ["ArrowRight"] * 10
            alphas = [page.evaluate(UNTIL_DRAWN, ["alpha", {"key": key}]) for key in keys]

            refits, wholes = [], []
            for name in range(12, 19):
                refits.append(page.evaluate(UNTIL_DRAWN, ["caption-0", {"pass": name}]))
                time.sleep(5)
                wholes.append(invert(*PASSES["L"], *PAPER)["wall"])
                page.evaluate(UNTIL_DRAWN, ["caption-0", {"pass": name}])
        finally:
            server.terminate()

    whole = float(np.median(wholes))
    table.check("a whole invert, median s", whole)
    table.check("a new alpha, median s", float(np.median(alphas)))
    table.check("a new alpha / invert", float(np.median(alphas)) / whole, most=0.2)
    table.check("a refit without one pass / invert", float(np.median(refits)) / whole, most=1)
    return table


def python() -> Table:
    sys.path.insert(0, str(BUILD / "python"))
    import crustmag

    table = Table("What the Python call adds to the library's own time, on model L")
    options = {name[2:]: value for name, value in zip(PAPER[::2], PAPER[1::2], strict=True)}
    for kind, data in (("paths", PASSES["L"]), ("a DataFrame", crustmag.examples.reiner_gamma())):
        shares = []
        for _ in range(7):
            start = time.perf_counter()
            model = crustmag.invert(data, progress=False, backend="cpu", **options)
            shares.append((time.perf_counter() - start) / model.summary["seconds"] - 1)
        table.check(f"share added, from {kind}", float(np.median(shares)), most=0.05)
    return table
