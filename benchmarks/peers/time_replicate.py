"""A replicate of a scenario file, in whichever vlpipe is installed. Prints its least CPU time."""

import sys
import time
from timeit import repeat

import vlpipe

scenario = vlpipe.load(sys.argv[1])
print(min(repeat(lambda: vlpipe.solve(scenario, "particles"), timer=time.process_time, number=1)))
