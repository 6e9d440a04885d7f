"""The settings of a plan, and the two sheets that say how to read the others."""

from scheduler.model import Problem
from scheduler.sheets.declarations.columns import Column, Sheet
from scheduler.sheets.values.kinds import ANY, HOURS, INTEGER, NAME, NUMBER, SHARE, TIME, YES_NO, choice, keywords

FORMAT_VERSION = 1

DATE_ORDER = choice(
    *("dmy", "mdy", "ymd"),
    synonyms={"day first": "dmy", "dd/mm/yyyy": "dmy", "month first": "mdy", "mm/dd/yyyy": "mdy", "year first": "ymd"},
)
DECIMAL_MARK = keywords({"point": ".", "comma": ","}, {".": "point", "dot": "point", "period": "point", ",": "comma"})

READING_SETTINGS = (
    Column("date_order", DATE_ORDER, "How to read a date typed like 04/01/2027, where the sheet does not show it."),
    Column("decimal_mark", DECIMAL_MARK, "How to read a number typed like 1,234, where the sheet does not show it."),
    Column("format_version", INTEGER, "The version of this layout. Leave it as it is.", default=FORMAT_VERSION),
)

RECORDED_UNTIL = Column(
    "recorded_until",
    TIME,
    "Set by pmsched roll. The input holds all that was done until then, so --from assumes nothing about that time.",
)

VARIABILITY = tuple(
    Column(name, NUMBER, f"Simulation and congestion: {help}", default=getattr(Problem, name))
    for name, help in [
        ("lot_size", "wafers in a lot."),
        ("arrival_cv", "standard deviation of the time between lots over its mean. 1 is Poisson, 0 is even."),
        ("process_cv", "standard deviation of a lot's process time over its mean."),
    ]
)

PLAN_SETTINGS = (
    Column("start", TIME, "When the first period begins.", required=True, aliases=("horizon_start", "start_date")),
    Column("period_hours", HOURS, "The length of a period. Tasks start when a period begins.", required=True),
    Column("periods", INTEGER, "How many periods to plan.", required=True, aliases=("number_of_periods",)),
    Column(
        "objective",
        choice("availability", "throughput", synonyms={"MIP1": "availability", "MIP2": "throughput"}),
        "What earns money: tools being up, less the cost of WIP (the default), or wafers processed.",
        default="availability",
    ),
    Column("move_cost", NUMBER, "The price of starting a task in another period than its planned one.", default=0.0),
    Column(
        "overlap",
        YES_NO,
        "Whether two jobs may be in one work area of a tool at once. Blank: yes, with a warning.",
    ),
    Column(
        "safety_margin_hours",
        HOURS,
        "Room for overruns: the plan tries to start each PM this long before its last chance. Blank: none.",
        default=0.0,
        aliases=("safety_margin",),
    ),
    Column(
        "loss_tolerance",
        SHARE,
        "The share of the loss that may be given up for day shifts and fewer trips to a tool. "
        "Blank: none without shifts or people; 0.5% if PMs come from rules and nights cost no more; or else 0.005%.",
    ),
    Column(
        "default_tolerance_hours",
        HOURS,
        "How far from its due date a task may start if it has no window, no rule and no late_cost. Blank: 3 days.",
        aliases=("default_tolerance",),
    ),
    Column(
        "look_ahead",
        YES_NO,
        "Whether a start pays for what it gains merely because the horizon ends, such as the WIP that it leaves. "
        "Blank: yes with routes; else only PMs from rules that have no early_cost or late_cost.",
    ),
    Column(
        "congestion",
        YES_NO,
        "Whether downtime also pays wip_cost for the waiting that uneven arrivals cause, which spreads the PMs of a "
        "queue. Blank: no.",
        default=False,
    ),
    Column(
        "triggers",
        YES_NO,
        "With congestion: whether a job may get a slot in which the floor starts it at the first lull. Blank: yes.",
        default=True,
    ),
    *VARIABILITY,
)

SETTINGS_SHEET = Sheet(
    "settings",
    "The horizon and the objective, one setting to a row.",
    (
        Column("setting", NAME, "The name of the setting.", required=True, aliases=("name", "key", "parameter")),
        Column("value", ANY, "Its value.", required=True),
    ),
    required=True,
)

IGNORE = "ignore"
LAST_RESORT = ("asset_name", "object_type", "cycle", "close_date", "GETRI", "RECDU")
"""Aliases that give way to any other, since an export often has them beside a better one."""
BASIC_START = ("GSTRP", "bas_start_date", "basic_start_date")
"""SAP's name for a date that is the due date in one export, and the earliest start in another."""

HEADERS_SHEET = Sheet(
    "headers",
    "Your site's own names for sheets, columns and values, so that an export can be pasted in as it is.",
    (
        Column("sheet", NAME, f"A sheet of this reference, or {IGNORE} to pass over a sheet of yours.", required=True),
        Column("column", NAME, f"One of its columns, or {IGNORE}. Blank if the row names the sheet itself."),
        Column("header", NAME, "What your file calls that column or sheet."),
        Column("value", NAME, "Something that your file has in that column."),
        Column("means", ANY, f"What that stands for, or {IGNORE} to pass over its rows. Blank: an empty cell."),
    ),
)
