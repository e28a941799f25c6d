"""Solve the ODE in any version of vlpipe: python time_ode.py SCENARIO RESULT."""

import json
import sys
import time

import vlpipe
from vlpipe.scenario import varied

scenario = vlpipe.load(sys.argv[1])
vlpipe.solve(varied(scenario, {"time": {"end": 1e-6, "every": 1e-6}}), "ode")  # its imports
start = time.process_time()
result = vlpipe.solve(scenario, "ode")
seconds = time.process_time() - start
result[["density", "mean_load"]].to_netcdf(sys.argv[2])
print(json.dumps({"seconds": seconds}))
