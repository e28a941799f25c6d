import sys
from pathlib import Path

from vlpipe.plots.series import Run, draw_series
from vlpipe.plots.style import save
from vlpipe.results.files import read

if __name__ == "__main__":
    sys.stderr = open(snakemake.log[0], "w", buffering=1)
    odes = {Path(path).parent.name: read(path) for path in snakemake.input.odes}
    ensembles = {Path(path).parent.name: read(path) for path in snakemake.input.ensembles}
    runs = [Run(name, ensemble, odes.get(name)) for name, ensemble in ensembles.items()]
    save(draw_series(runs), snakemake.output)
