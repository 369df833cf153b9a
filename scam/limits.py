"""The largest input accepted. Each limit is far above real use; docs/tables.md lists them."""

FILE_BYTES = 20_000_000
FILE_LINES = 1_100_000
FOLDER_FILES = 1_000
TABLE_CELLS = 1_000_000
TABLE_ROWS = 200_000
TABLE_COLUMNS = 2_000
WORKBOOK_BYTES = 50_000_000
WORKBOOK_ELEMENTS = 500_000
YAML_BYTES = 250_000
YAML_DEPTH = 30
YAML_ALIASES = 500
YAML_VALUES = 100_000
YEARS = 1_000
AGES = 150
SERIES = 200
COVARIATES = 20
CURVES = 20
LENGTH_BINS = 300
PARAMETERS = 5_000
REPLICATES = 100_000
REFITS = 5_000

# Of the searches, which the analyses must know of too.
SAME_OPTIMUM = 1e-3  # objectives this close belong to one optimum
MOST_DOUBLINGS = 10  # of the sampler's path
