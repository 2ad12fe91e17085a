"""Running methods under one protocol, auditing schedules, and reporting."""
