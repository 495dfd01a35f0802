"""Frozen records: yard, scenario, plan and disruption. Time is whole seconds, length whole millimetres."""
