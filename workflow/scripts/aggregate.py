import sys

from vlpipe.results.ensemble import combine
from vlpipe.results.files import read, write

if __name__ == "__main__":
    sys.stderr = open(snakemake.log[0], "w", buffering=1)
    write(combine(map(read, snakemake.input)), snakemake.output[0])
