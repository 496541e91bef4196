"""Write rts79.csv: 26 weeks of the IEEE RTS-79 load shape, as a load and as a price.

Percentages are from IEEE Trans. PAS-98(6), 1979, as used by Allameh and Akbari Foroud (2024).
"""

from pathlib import Path

import numpy as np
import pandas as pd

PEAK_PRICE, PEAK_LOAD_MW, WINTER_WEEKS = 46, 2850, 8
# fmt: off
WEEK = [86.2, 90.0, 87.8, 83.4, 88.0, 84.1, 83.2, 80.6, 74.0, 73.7, 71.5, 72.7, 70.4,
        75.0, 72.1, 80.0, 75.4, 83.7, 87.0, 88.0, 85.6, 81.1, 90.0, 88.7, 89.6, 86.1]
DAY = [93, 100, 98, 96, 94, 77, 75]
WINTER = [67, 63, 60, 59, 59, 60, 74, 86, 95, 96, 96, 95, 95, 95, 93, 94, 99, 100, 100, 96, 91, 83, 73, 63]
SPRING = [63, 62, 60, 58, 59, 65, 72, 85, 95, 99, 100, 99, 93, 92, 90, 88, 90, 92, 96, 98, 96, 90, 80, 70]
# fmt: on

weeks = [percent * np.outer(DAY, WINTER if week < WINTER_WEEKS else SPRING) for week, percent in enumerate(WEEK)]
shape = np.ravel(weeks) / 100**3
# 2024 starts on a Monday, and its first six months have 182 days.
time = pd.date_range("2024-01-01", periods=len(shape), freq="h", name="time")
table = pd.DataFrame({"price (USD/MWh)": PEAK_PRICE * shape, "load (MW)": PEAK_LOAD_MW * shape}, index=time)
table.round({"price (USD/MWh)": 6, "load (MW)": 2}).to_csv(
    Path(__file__).with_name("rts79.csv"), date_format="%Y-%m-%d %H:%M", lineterminator="\n"
)
