"""The sheets from which windows are derived: rules, history, meters, policies, failures, signals and readings."""

from dataclasses import replace

from scheduler.sheets.declarations.calendar import ACTUAL_START, FINISH_HEADERS
from scheduler.sheets.declarations.columns import Column, Sheet
from scheduler.sheets.declarations.equipment import TOOL_STATUS
from scheduler.sheets.values.kinds import (
    HOURS,
    INTEGER,
    NAME,
    NAMES,
    NUMBER,
    SHARE,
    TIME,
    VALUE,
    WEEKDAYS,
    YES_NO,
    choice,
    keywords,
)
from scheduler.sheets.values.records import DAY_OF_ANY_YEAR, DAY_OR_TIME, LENGTH, TIME_IF_ANY
from scheduler.sheets.values.statuses import STATUS
from scheduler.windows.rows import Rule, Signal

_COUNTED_FROM = choice(
    "completion",
    "schedule",
    synonyms=dict.fromkeys(["last done", "floating", "actual", "n", "no", "false", "0"], "completion")
    | dict.fromkeys(["fixed", "scheduled", "due date", "y", "yes", "true", "1"], "schedule"),
)
TICKED, _UNSAID = "x", 1
"""A blank means a failure, except in a column where the failures are ticked."""
_FAILED = keywords(
    {"yes": True, "no": False, "x": TICKED},
    dict.fromkeys(["y", "true", "1", "f", "fail", "failed", "failure"], "yes")
    | dict.fromkeys(["n", "false", "0", "s", "c", "censored", "suspended", "suspension", "running", "pm"], "no"),
)

_NEXT_DUE = Column(
    "next_due",
    DAY_OR_TIME,
    "In place of first_due: a schedule's next date as of this row, which its last_done has not met.",
    aliases=("NEXTDATE", "NPLDA", "next_due_date", "estimated_next_due_date"),
    lenient=True,
)

RULES = Sheet(
    "rules",
    "How often each PM is due, on every tool of a type or on some. The tasks follow from these rules and from history.",
    (
        Column("type", NAME, "The type of tool. Required unless there are tools.", names="type"),
        Column(
            "tools",
            NAMES,
            "The only tools that the rule is for: T1+T2. On them, it takes the place of the type's rule.",
            default=(),
            aliases=("tool",),
            names="tool",
        ),
        Column("pm", NAME, "A PM of that type, as in pms.", required=True, names="pm"),
        Column(
            "every",
            LENGTH,
            "Such as 10 d, 1 month, 5 working days, first Monday of month, 2000 wafers or 900 kWh. With several, as in "
            "30 d or 2000 wafers, whichever comes first.",
            aliases=(
                "interval",
                "frequency",
                "cycle",
                "ZYKL1",
                "WZYKL1",
                "periodicity",
                "repeat_every",
                "repeat_interval",
                "RRULE",
            ),
        ),
        Column(
            "unit",
            NAME,
            "The unit of an every that is a bare number: days, weeks, months, years or a meter.",
            aliases=("FREQUNIT", "ZEIEH", "frequency_unit", "frequency_units", "interval_unit", "repeat_unit"),
            lenient=True,
        ),
        Column("meter", NAME, "The meter that such a number counts, whatever the unit.", names="meter", lenient=True),
        Column(
            "tolerance",
            LENGTH,
            "How far before or after its due date the PM may start: 10%, 2 d or 200 wafers. Minus is early and plus "
            "is late, as in +2/-1 d or -10%; begin with an apostrophe if Excel takes that for a formula. "
            "Blank: the setting rule_tolerance, or none.",
        ),
        Column(
            "counted_from",
            _COUNTED_FROM,
            "completion: the interval runs from the last PM. schedule: due dates stay fixed, whenever it was done.",
            default="completion",
            aliases=("USETARGETDATE",),
        ),
        Column("policy", NAME, "A policy that sets the window. every is then only compared with it.", names="policy"),
        Column(
            "replaces",
            NAMES,
            "PMs that this one stands in for when their windows overlap, as A+B.",
            default=(),
            aliases=("supersedes",),
            names="pm",
        ),
        Column(
            "default_timing_cost",
            YES_NO,
            "yes (the default): if the PM has no early_cost or late_cost, a day either side of due costs the PM's cost "
            "and downtime over its interval. Only for rules counted from completion.",
            default=True,
        ),
        Column("from", DAY_OF_ANY_YEAR, "The first day on which the rule holds.", aliases=("FIRSTDATE", "start_date")),
        Column("to", DAY_OF_ANY_YEAR, "The last day on which it holds.", aliases=("end_date", "repeat_until")),
        Column("season", NAME, "The part of each year in which it holds: May-Sep, or 15 Nov to 15 Mar."),
        Column(
            "working_days", WEEKDAYS, "The days that every counts as such. Blank: Mon-Fri.", default=Rule.working_days
        ),
        replace(TOOL_STATUS, help="A rule that is out of service makes no task. Blank: in service."),
        Column("last_done", DAY_OR_TIME, "As in history, for a list of PMs that has it.", lenient=True),
        replace(_NEXT_DUE, help="Likewise. In a sheet with no counted_from, it makes the rule a schedule."),
    ),
)

HISTORY = Sheet(
    "history",
    "When PMs were done, and what the meters have counted. It may be a log, in any order.",
    (
        Column("tool", NAME, "The tool.", required=True, names="tool"),
        Column("pm", NAME, "The PM. Only a reading over a meter's life needs none.", names="pm"),
        Column(
            "last_done",
            DAY_OR_TIME,
            "When it was last completed. From a bare date, the next PM is due on a whole day.",
            aliases=(
                "last_completed",
                "LASTCOMPDATE",
                "last_completion_date",
                "LRMDT",
                "actual_finish",
                *FINISH_HEADERS,
            ),
        ),
        Column(
            "wafers",
            NUMBER,
            "Wafers since then. Blank: estimated from the tool's projected output.",
            aliases=("wafers_since", "wafers_since_pm", "wafer_count"),
        ),
        Column(
            "process_hours",
            HOURS,
            "Process hours since then. Blank: the wafers over the tool's rate.",
            aliases=("process_hours_since", "hours_since", "hours", "run_hours", "rf_hours"),
        ),
        Column(
            "read_at",
            TIME,
            "When the counters were read. Blank: at the start of the horizon.",
            aliases=("READINGDATE", "LASTREADINGDATE", "IDATE"),
        ),
        Column(
            "first_due",
            DAY_OR_TIME,
            "When a PM that was never done falls due. It also fixes the dates of a schedule.",
        ),
        _NEXT_DUE,
        Column("condition", INTEGER, "For a policy that goes by condition: the tool's today, 1 being as new."),
        Column("machines_down", INTEGER, "For a group or fleet policy: how many machines are down today."),
        Column("stock", NUMBER, "For a policy that makes to stock: what there is today. Blank: the tool's WIP."),
        Column(
            "meter_count", NUMBER, "For a rule or policy with one meter of your own, such as kWh: the count since then."
        ),
        Column("meter", NAME, "The meter that reading is of.", names="meter", lenient=True),
        Column(
            "reading",
            NUMBER,
            "What that meter showed, counted over its life: at read_at, or else at last_done.",
            aliases=("LASTREADING", "NEWREADING", "meter_reading", "RECDV"),
            lenient=True,
        ),
        Column(
            "new_meter",
            YES_NO,
            "Whether the meter had just been replaced or set back. Blank: no.",
            default=False,
            aliases=("meter_replaced",),
        ),
        Column("task", NAME, "The order that was completed.", names="task", lenient=True),
        Column(
            "due", DAY_OR_TIME, "When that order was due, which tells the date of a schedule that it met.", lenient=True
        ),
        replace(ACTUAL_START, help="When that order began. It counts if there is no last_done.", lenient=True),
        Column("status", STATUS, "A cancelled order is passed over.", default="done", lenient=True),
        Column(
            "estimated_since",
            TIME,
            "Blank for what was read or reported. pmsched roll fills it in where it has estimated a count or assumed "
            "a completion. A real record from after this time takes the row's place.",
        ),
        Column("next_task", NAME, "The name of the rule's next task as of read_at, where pmsched roll has to keep it."),
    ),
    others=Column(
        "counts", NUMBER, "One column for each meter, headed by its name: the count since then.", names="meter"
    ),
)

POLICIES = Sheet(
    "policies",
    "Models that work out the best window, one value to a row. pmsched policy NAME --help lists a model's parameters.",
    (
        Column("policy", NAME, "A name of your own, which rules refer to.", required=True, names="policy"),
        Column(
            "parameter",
            NAME,
            "model, one of its parameters, tolerance, failures, downtime_cost, meter, meter_rate or joint.",
            required=True,
        ),
        Column(
            "value", VALUE, "Such as age, 2.5, 1000 h, 8/d or 1, 2, 3. Times with no unit are hours.", required=True
        ),
    ),
)

FAILURES = Sheet(
    "failures",
    "Observed lives, to which a policy's lifetime is fitted. Include those that did not end in a failure.",
    (
        Column(
            "policy",
            NAME,
            "The policy that takes these data. Blank: that of the rule for this type or tool and PM, or the only one.",
            names="policy",
        ),
        Column("type", NAME, "The type of tool.", names="type"),
        Column("tool", NAME, "Where the life was observed. It need not be in tools any more.", names="tool"),
        Column("pm", NAME, "The PM that renews the part.", names="pm"),
        Column(
            "age_hours",
            HOURS,
            "Hours from the last renewal to the failure, or to when the tool was last seen working. If the policy "
            "has a meter, the count on that.",
            aliases=("age", "hours", "time", "life", "lifetime", "lifetime_hours", "duration", "duration_hours"),
        ),
        Column(
            "failed",
            _FAILED,
            "yes or F for a failure; no, S or C if the life ended in a PM or still goes on. Blank: yes, unless the "
            "failures are ticked with x.",
            default=_UNSAID,
            aliases=("event", "status", "state", "failure", "observed", "f_or_s", "state_f_or_s"),
        ),
        Column("censored", YES_NO, "The opposite of failed, for data that are kept that way.", default=False),
        Column(
            "entry_hours",
            HOURS,
            "The age at which records began, if that was not at the renewal.",
            default=0.0,
            aliases=("entry", "entry_age", "entry_time", "late_entry"),
        ),
        Column(
            "last_ok_hours",
            HOURS,
            "If an inspection found the failure: the age, or the clock, at the last one that found none.",
            aliases=("last_ok", "last_inspected", "last_inspection"),
        ),
        Column(
            "count",
            INTEGER,
            "How many lives the row stands for. Blank: 1.",
            default=1,
            aliases=("quantity", "qty", "units", "number_in_state"),
        ),
        Column("age_wafers", NUMBER, "In place of age_hours, for a part that wears by wafers.", aliases=("wafers",)),
        Column(
            "clock_hours",
            HOURS,
            "In place of age_hours: a clock that is never reset. Each life runs from the tool's row before, or from 0.",
            aliases=("clock", "running_hours", "cumulative_hours", "total_hours", "hour_meter"),
        ),
        Column(
            "failed_at",
            TIME_IF_ANY,
            "In place of age_hours: the date of the failure or PM. Each life runs from the tool's row before.",
            aliases=("date", "failure_date"),
        ),
    ),
)

SIGNALS = Sheet(
    "signals",
    "What is measured on a type of tool, such as particles, and moves the next PM as it drifts to its limit.",
    (
        Column("type", NAME, "The type of tool.", required=True, names="type"),
        Column("pm", NAME, "The PM that brings it back to normal. It needs a rule.", required=True, names="pm"),
        Column("signal", NAME, "A name of your own, which readings refer to.", required=True, names="signal"),
        Column("upper_limit", NUMBER, "The value that it must stay below.", aliases=("limit", "usl", "ucl")),
        Column("lower_limit", NUMBER, "The value that it must stay above.", aliases=("lsl", "lcl")),
        Column(
            "max_delay_hours",
            HOURS,
            "The most that good readings may put the PM back. Blank: not at all.",
            default=Signal.max_delay_hours,
            aliases=("max_delay",),
        ),
        Column("risk", SHARE, "The chance of passing a limit that you accept. Blank: 5%.", default=Signal.risk),
        Column("failure_cost", NUMBER, "For pmsched simulate: what it costs to pass a limit.", default=0.0),
    ),
    added=True,
)

READINGS = Sheet(
    "readings",
    "Measurements of the signals, in any order. Those from before a tool's last PM are passed over.",
    (
        Column("tool", NAME, "The tool.", required=True, names="tool"),
        Column("signal", NAME, "As in signals.", required=True, names="signal"),
        Column("time", TIME, "When it was measured.", required=True, aliases=("date", "read_at")),
        Column("value", NUMBER, "What was measured.", required=True, aliases=("reading",)),
    ),
    added=True,
)

METERS = Sheet(
    "meters",
    "What rules count besides wafers and process hours, such as kWh or cycles, and meters that are never reset.",
    (
        Column(
            "meter",
            NAME,
            "Its name, as in a rule's every.",
            required=True,
            aliases=("METERNAME", "RECDU"),
            names="meter",
        ),
        Column("type", NAME, "The type of tool that the row is for. Blank: all.", names="type"),
        Column("tool", NAME, "The one tool that it is for.", names="tool"),
        Column(
            "per_day",
            NUMBER,
            "Its count in a day. Blank: what its readings show.",
            aliases=("rate_per_day", "AVERAGE", "average_units_day"),
            per="day",
        ),
        Column(
            "per_process_hour", NUMBER, "In place of per_day, for a meter that follows the tool's load.", per="hour"
        ),
        Column(
            "lifetime",
            YES_NO,
            "Whether its column of history shows the count over the meter's life, and not since the PM. Blank: no.",
            default=False,
        ),
        Column("rollover", NUMBER, "The count at which it returns to 0."),
    ),
    added=True,
)

RULE_TOLERANCE = Column("rule_tolerance", LENGTH, "The tolerance of each rule that has neither one nor a policy.")

SHEETS = (RULES, HISTORY, METERS, POLICIES, FAILURES, SIGNALS, READINGS)
