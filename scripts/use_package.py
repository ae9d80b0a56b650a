"""Maps two gauges with the installed package and nothing beside it. `scripts/check-install` runs it."""

import re
import subprocess
import sys
from pathlib import Path

import isohyet
import pandas as pd

folder = Path(isohyet.__file__).parent
assert folder.is_relative_to(sys.prefix), f"{folder} is not in the fresh environment"
(engine,) = folder.glob("_engine.abi3.*")
libraries = subprocess.check_output(["ldd", engine], text=True)
assert not re.search("gdal|netcdf|hdf5|libproj|libpython", libraries), libraries

times = pd.date_range("2024-06-01T01:00", periods=2, freq="h")
rows = [(time, name, lon, 57.7, 2.0) for time in times for name, lon in [("a", 11.9), ("b", 12.0)]]
gauges = pd.DataFrame(rows, columns=["time", "id", "lon", "lat", "rainfall_amount"])
maps = isohyet.run(gauges={"data": gauges, "units": "mm", "time_label": "end"}, time={"step": "1h"})
total = maps.precipitation.sum("time")[maps.sizes["y"] // 2, maps.sizes["x"] // 2]
assert total == 4.0, total
print(f"isohyet {isohyet.__version__} mapped {float(total)} mm.")
