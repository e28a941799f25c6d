import json
import sys

from vlpipe import solve
from vlpipe.results.files import write
from vlpipe.scenario import parse

if __name__ == "__main__":
    sys.stderr = open(snakemake.log[0], "w", buffering=1)
    scenario = parse(json.loads(snakemake.params.scenario))
    replicate = int(snakemake.wildcards.get("replicate", 0))
    write(solve(scenario, snakemake.params.solver, replicate), snakemake.output[0])
