"""What both simulators take and give."""

# A row of wear parameters. EXTRA is the shape that stress adds: to a step, or to a unit of time.
SHAPE, RATE, EXTRA, SPREAD = range(4)

# What a batch of cycles totals. All but the first have a price.
TIME, CORRECTIVE, PREVENTIVE, INSPECTION, STATUS_CHECK, SERVICE, DOWNTIME = range(7)
PRICED = ("corrective", "preventive", "inspection", "status_check", "service", "downtime")

MOST_STEPS = 1_000_000  # steps, or inspections and changes of stress, in one cycle
