"""Run the benchmarks, or those named, and print a table. Leave the machine otherwise idle."""

import argparse
import tempfile
from pathlib import Path

import accuracy
import cases
import fast_node
import fits
import ode
import outbreaks
import pipeline
import reading
import solvers
import speed

PARTS = {
    part.__name__: part
    for part in (
        *(outbreaks.outbreaks, outbreaks.germany, outbreaks.outbreak_scaling),
        *(fast_node.fast_node, speed.short_and_long, speed.engine, speed.countries, speed.scaling),
        *(ode.ode, ode.staged_ode, solvers.kinetic, solvers.analysis, reading.reading),
        *(pipeline.default_run, pipeline.figures, pipeline.sweep, pipeline.replicates),
        *(fits.fit_coverage, fits.fit_speed, fits.drift_speed, fits.drift_scaling, fits.backtests),
        *(accuracy.bias, accuracy.error_against_cost),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"no benchmark {unknown.pop()!r}. Choose from: {', '.join(PARTS)}")
    print(
        f"Countries are {'real' if cases.DATA else 'generated'}.\n\n| case | measured |\n|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            for case, measured in PARTS[name](Path(folder)):
                print(f"| {case} | {measured} |", flush=True)


if __name__ == "__main__":
    main()
