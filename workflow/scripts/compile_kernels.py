import sys

from vlpipe.solvers.particles.run import warm_up

if __name__ == "__main__":
    sys.stderr = open(snakemake.log[0], "w", buffering=1)
    warm_up()
