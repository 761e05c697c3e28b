"""What both simulators take and give."""

# A row of parameters, for a step or for a unit of time. EXTRA is the shape that stress adds. In steps it grows along
# the power curve, as SHAPE does, only if EXTRA_CURVES is 1. NOISE is the error of an inspection.
# EXPONENT is that of the Paris curve, or 0. RATE then holds for a new unit, whose size is NEW_SIZE.
COLUMNS = 15
SHAPE, RATE, EXTRA, SPREAD, LEVEL, POWER, EXTRA_CURVES, NOISE = range(8)
WEAR_SENSITIVITY, AGE_SENSITIVITY, STRESS_HAZARD = SHOCKS = range(8, 11)
LEAVE_CALM, LEAVE_STRESSED = range(11, 13)
EXPONENT, NEW_SIZE = range(13, COLUMNS)

# What a batch of cycles totals. All but the first have a price.
TIME, CORRECTIVE, PREVENTIVE, INSPECTION, STATUS_CHECK, SERVICE, DOWNTIME = range(7)
PRICED = ("corrective", "preventive", "inspection", "status_check", "service", "downtime")

MOST_STEPS = 1_000_000  # steps, or inspections and changes of stress, in one cycle
