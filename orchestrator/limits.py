"""Sizes beyond which a request is more likely a slip than a need. They are checked before anything is allocated."""

from orchestrator.errors import UserError

FILE_BYTES = 50_000_000
UNPACKED_BYTES = 500_000_000  # of a workbook or a Parquet file
TEXT_BYTES = 250_000_000  # in a table's cells, with each repeated text written out
TABLE_CELLS = 5_000_000
BLANKS = 15_000_000  # cells of a text file, counting the empty ones
TABLE_COLUMNS = 20_000
CONFIG_VALUES = 200_000
CONFIG_COPIES = 20_000  # values that aliases or interpolations add
CONFIG_DEPTH = 40
VALUES = 20_000_000  # in one array, DataFrame or input that is given in Python
ITERATOR_BYTES = 1_500_000_000  # in the items taken from one iterator
ALTERNATIVES = 2_000_000
DIMENSIONS = 50  # the parameters that vary in a search
CHOICES = 10_000  # in one parameter's list
SCENARIOS = 10_000
SYSTEMS = 5_000_000
COMPARISONS = 20_000_000  # pairs of one of the top alternatives and one of the rest
FRONT_COMPARISONS = 100_000_000  # pairs of a member of the front and any alternative
CELLS = 20_000
REPLICATIONS = 100_000_000
BUDGET = 1_000_000_000
IN_FLIGHT = 10_000
POINTS = 1_000
REPLICATION_BYTES = 16_000_000_000


def enforce(what: str, amount: float, limit: int) -> None:
    if amount > limit:
        shown = f"{amount:,.0f}" if amount < 1e18 else "more than 10^18"  # a float cannot hold every int
        raise UserError(f"{what}: {shown} is over the limit of {limit:,}")
