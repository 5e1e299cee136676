"""The code of every notice. The class that a code belongs to is its severity.

Saved notices hold these names, so a name that has been released never changes.
"""

from enum import Enum, auto


class Note(Enum):
    """Codes of notices that say how the data were read, or what a result assumes."""

    UNCODED = auto()  # saved as plain text, before format 5

    FILE_LAYOUT = auto()
    ROWS_CHOSEN = auto()
    DECLARED_MISSING = auto()
    IDS_MATCHED = auto()
    WIDE_TABLE = auto()
    EMPTY_CELLS = auto()
    READINGS_AT_LIMITS = auto()
    DATES_CONVERTED = auto()
    DATES_SWAPPED_BACK = auto()
    CENTURY_MOVED = auto()
    ELAPSED_TIMES = auto()
    LAST_DAY = auto()
    ENTRY_AT_FIRST_VISIT = auto()
    START_STOP_ROWS = auto()
    FOLLOWUP_SCALED = auto()
    FOLLOWUP_FROM_SEVERAL = auto()
    OUTCOME_FROM_ALL_ROWS = auto()
    EVENT_FROM_LAST_ROW = auto()
    EVENT_IS_A_DATE = auto()
    EVENT_VALUES = auto()
    TIED_EVENTS = auto()
    FIRST_EVENTS = auto()
    CONSTANT_COVARIATE = auto()
    CHANGING_COVARIATE = auto()
    LATE_COVARIATE = auto()
    LOOKALIKE_LEVELS = auto()
    REFERENCE_GUESSED = auto()
    ABSORBED_BY_STRATA = auto()

    LOG_TAKEN = auto()
    SCATTER_FOLLOWS_LEVEL = auto()
    CAUSE_SPECIFIC = auto()
    NO_SIMPLE_MEASURE = auto()
    WHICH_OUTLIERS = auto()
    COVARIATES_HELD = auto()
    WINDOW_ONLY = auto()
    OTHER_MODELS = auto()
    OTHER_VERDICTS = auto()
    UNLIKE_THE_PAPER = auto()
    READINGS_ONLY = auto()


class Exclusion(Enum):
    """Codes of notices that say why subjects or visits were left out."""

    UNCODED = auto()

    NOT_CHOSEN = auto()
    INCOMPLETE = auto()
    UNUSABLE_READING = auto()
    REPEATED = auto()
    OUTSIDE_FOLLOWUP = auto()
    OUTSIDE_WINDOW = auto()
    OUTSIDE_FORECAST = auto()


class Doubt(Enum):
    """Codes of notices about something in the data that looks wrong, and was left as it is."""

    UNCODED = auto()

    BLANK_IDS = auto()
    HIDDEN_ROWS = auto()
    PERIODS_AS_NUMBERS = auto()
    UNDATED_EVENTS = auto()
    MIXED_TESTS = auto()
    REPEATS = auto()
    OTHER_SPELLING = auto()
    ROUNDED_IDS = auto()
    LOOKALIKE_IDS = auto()
    MISSING_CODE = auto()
    STRAY_VALUE = auto()
    STRAY_DATE = auto()
    SWAPPED_DATES = auto()
    TIMES_OF_DAY = auto()
    TWO_CLOCKS = auto()
    UNSEEN_TIME_AT_RISK = auto()
    CENSORED_ARE_LOST = auto()
    GAPS_BETWEEN_ROWS = auto()
    LATE_FIRST_ROW = auto()
    EVENT_AFTER_LAST_CONTACT = auto()
    STATUS_DISAGREES = auto()
    NUMBERED_GROUPS = auto()
    LEVEL_WITHOUT_EVENTS = auto()
    IGNORED_CENTRES = auto()
    SAMPLING_WEIGHTS = auto()
    EVENT_FROM_MARKER = auto()
    IMMORTAL_TIME = auto()


class Caution(Enum):
    """Codes of notices about a limit to what a study or a result can show."""

    UNCODED = auto()

    TOO_SMALL = auto()
    LATE_START = auto()
    EXTRAPOLATION = auto()
    FEW_EVENTS = auto()
    WEAK_CURVATURE = auto()
    SEVERAL_READINGS = auto()
    CARRIED_FORWARD = auto()
    FLOOR_OR_CEILING = auto()
    CENSORED_READINGS = auto()
    SAME_FIRST_READINGS = auto()
    ROUNDED_READINGS = auto()
    OUTLYING_READINGS = auto()
    LOW_MEMORY = auto()
    ONLY_NOISE = auto()
    EMPTY_STRETCH = auto()

    NOT_IDENTIFIED = auto()
    DOUBTFUL_APPROXIMATION = auto()
    NOT_CONVERGED = auto()
    NOT_SAMPLED = auto()
    EARLIER_REVISION = auto()
    FPCA_MISFIT = auto()
    MARKER_MISFIT = auto()
    EVEN_SCATTER = auto()
    OPPOSITE_SIGNS = auto()
    NO_SPREAD = auto()
    PROTECTIVE_PSPLINE = auto()
    PRIOR_PULLS = auto()
    NOT_PROPORTIONAL = auto()
    HIGH_PARETO_K = auto()
    OTHER_SCALE = auto()

    CUMULATIVE_BIAS = auto()
    SLOW_BENDS_ONLY = auto()
    WEIGHTED_SCALE = auto()
    SCATTER_IS_MIXED = auto()
    RSPLINE_KNOTS = auto()
    PSPLINE_WITH_DELAYED_ENTRY = auto()
    SMRE_SHAPE = auto()

    EARLIER_RULE = auto()
    INCOMPLETE_ADJUSTMENT = auto()

    CENSORED_COMPETITOR = auto()
    TIED_EVENT_TIMES = auto()
    OUTSIDE_THE_STUDY = auto()
    FEW_AT_RISK = auto()
    DOUBTFUL_FOLDS = auto()

    BEYOND_THE_PILOT = auto()
    ROUGH_PLAN = auto()

    SUBGROUP = auto()
    MANY_ANALYSES = auto()
    OLDER_VERSION = auto()
    UNFINISHED = auto()
    NOT_CARRIED_OVER = auto()


class Failure(Enum):
    """Codes of notices that say why something was refused, or could not be computed or read."""

    REFUSED = auto()
    NO_ESTIMATE = auto()
    STEADY_SUBJECTS = auto()
    MACHINE_FAULT = auto()
    OUT_OF_TIME = auto()
    INTERRUPTED = auto()
    CANCELLED = auto()
    DAMAGED = auto()
    UNEXPECTED = auto()


Code = Note | Exclusion | Doubt | Caution | Failure
SEVERITIES: dict[str, type[Code]] = {
    "note": Note,
    "exclusion": Exclusion,
    "doubt": Doubt,
    "caution": Caution,
    "failure": Failure,
}
