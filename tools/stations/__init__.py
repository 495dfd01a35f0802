"""The seeded makers of the three station scenarios. `python -m tools.stations` writes them to scenarios/."""

from tools.stations.koge import koge_day
from tools.stations.metz import metz_night
from tools.stations.zwolle import zwolle_day

STATIONS = {"koge-day": koge_day, "metz-night": metz_night, "zwolle-day": zwolle_day}
