"""The largest run that is accepted. Each limit is far above real use, and stops a slip early."""

RUN_FILE_BYTES = 4 * 2**20
YAML_DEPTH = 32
YAML_VALUES = 200_000  # Counted with every alias written out.
SECTORS = 2_000
FACTORS = 2_000
INDEXES = 10_000  # Distinct mixes of factors.
DIMENSIONS = 12
DIMENSION_LABELS = 2_000  # Of all dimensions together.
PATH_SEGMENTS = 10_000
GRADES = 64
MATRICES = 200
YEARS = 30
MIGRATION_FIGURES = 2**27  # In one table of losses or chances by grade and year.
SCENARIOS = 2_000
RISK_LIMITS = 2_000
CONFIDENCE_LEVELS = 100
TRIALS = 2**26
TRIALS_TIMES_SCENARIOS = 2**31
