import json
import sys

from vlpipe.plots.network import draw_network
from vlpipe.plots.style import save
from vlpipe.scenario import parse

if __name__ == "__main__":
    sys.stderr = open(snakemake.log[0], "w", buffering=1)
    network = parse(json.loads(snakemake.params.scenario)).network
    schematic = snakemake.wildcards.get("figure") == "schematic"
    save(draw_network(network, schematic), snakemake.output)
