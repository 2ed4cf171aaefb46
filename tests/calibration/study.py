"""Hold the product's numbers and stated errors against known answers, on random problems.

    python tests/calibration/study.py numbers.csv well_mixed=300 fits=50

runs that many of each part, keeps each number as it comes, and takes up again where it left off.
"""

import argparse
from pathlib import Path

import bifurcations
import fits
import on_networks
import pandas as pd
import products
import well_mixed
from trials import judged, tally

PARTS = {
    "well_mixed": well_mixed.numbers_of,
    "products": products.numbers_of,
    "networks": on_networks.numbers_of,
    "bifurcations": bifurcations.numbers_of,
    "fits": fits.numbers_of,
}


def extend(file, part, seeds):
    done = pd.read_csv(file).query("part == @part")["seed"] if file.exists() else ()
    for seed in sorted(set(seeds) - set(done)):
        if len(numbers := PARTS[part](seed).assign(part=part)):
            numbers.to_csv(file, mode="a", header=not file.exists(), index=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART=COUNT", help=", ".join(PARTS))
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    asked = parser.parse_args()
    for part, count in (text.split("=") for text in asked.parts):
        extend(asked.file, part, range(asked.first, asked.first + int(count)))
    numbers = judged(pd.read_csv(asked.file, dtype={"warning": str}).fillna({"warning": ""}))
    for by in ("question", "method"), ("method",):
        print(tally(numbers, by).to_string(), end="\n\n")
    misses = numbers[numbers["silent_miss"]]
    if len(misses):
        raise SystemExit(misses.loc[:, "seed":"scale"].to_string(index=False))


if __name__ == "__main__":
    main()
