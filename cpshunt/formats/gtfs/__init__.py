"""Public timetables: a station's trains from a GTFS feed, and news of them from GTFS-Realtime."""
