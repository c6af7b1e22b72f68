"""The chain from ten thousand to a million states, each in a process of its own."""

import subprocess
import sys

import bilinlab as bl

from .timing import Row, Rows, best, peak_gigabytes, seconds


def scale() -> Rows:
    for n in (10_000, 100_000, 1_000_000):
        output = subprocess.check_output([sys.executable, "-m", __name__, str(n)], text=True)
        time, peak = map(float, output.split())
        cells = {
            "Model": f"Chain, n = {n:,}",
            "Time to build and interpolate": seconds(time),
            "Memory": f"{peak:.2f} GB",
        }
        yield Row(cells, "10 s and 1.5 GB", time < 10 and peak < 1.5)


CASES = [scale]

if __name__ == "__main__":
    chains = bl.log_chains(3, (-4, 4), (-4, 4))
    time, result = best(
        lambda: bl.interpolate(bl.examples.mass_spring(int(sys.argv[1])), chains), 1
    )
    gigabytes = peak_gigabytes()
    if result.rom.order != 12 or result.verify().worst > 1e-9:
        raise SystemExit("The reduced chain misses its conditions.")
    print(time, gigabytes)
