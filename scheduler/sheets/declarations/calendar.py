"""The sheets that say what is due, who is there, and what else happens to the tools."""

from scheduler.model import Absence, Blackout, Capacity, Holiday, Opportunity, Outage, Person, Shift, Task
from scheduler.sheets.declarations.columns import Column, Sheet
from scheduler.sheets.declarations.equipment import DURATION_HEADERS, PM_HEADERS, STATUS_HEADERS, TOOL_HEADERS
from scheduler.sheets.declarations.settings import BASIC_START
from scheduler.sheets.values.kinds import (
    CURVE,
    DAY,
    HOURS,
    LATEST,
    NAME,
    NAMES,
    NUMBER,
    TEXT,
    TIME,
    TIME_OF_DAY,
    UNTIL,
    WEEKDAYS,
    choice,
)
from scheduler.sheets.values.records import DAY_OR_TIME
from scheduler.sheets.values.statuses import STATUS

DUE_HEADERS = ("TARGSTARTDATE", *BASIC_START, "target_start", "due_date", "schedule_date")
FINISH_HEADERS = ("ACTFINISH", "GLTRI", "GETRI", "actual_end", "completion_date", "close_date", "completed_on")
ACTUAL_START = Column(
    "actual_start",
    DAY_OR_TIME,
    "When the work really began.",
    aliases=("ACTSTART", "GSTRI"),
)

TOOL = Column("tool", NAME, "The tool, as in tools.", required=True, aliases=TOOL_HEADERS, names="tool")
RESOURCE = Column("resource", NAME, "Its name, as in the header of its column in pms.", required=True, names="resource")
FROM = Column("from", TIME, "When it begins.", required=True, aliases=("start",), field="start")
TO = Column(
    "to",
    TIME,
    "When it ends. A bare date is 00:00 of that day.",
    required=True,
    aliases=("end",),
    field="end",
    is_end=True,
)
SHIFT_DAYS = Column(
    "weekdays",
    WEEKDAYS,
    "The days on which the shift begins: Mon-Fri, or Sat, Sun. Blank: every day.",
    default=tuple(range(7)),
    aliases=("days",),
)
REASON = Column("reason", TEXT, "Free text.", default="")

TASKS = Sheet(
    "tasks",
    "The PMs to be done, each with the window in which it may start.",
    (
        Column(
            "task",
            NAME,
            "Its name or work order number.",
            required=True,
            aliases=("WONUM", "AUFNR", "work_order", "order", "task_id"),
            names="task",
            key=True,
            field="name",
        ),
        TOOL,
        Column("pm", NAME, "The PM, as in pms for the tool's type.", required=True, aliases=PM_HEADERS, names="pm"),
        Column(
            "earliest",
            TIME,
            "The earliest start. Required unless there is a due or a finish_by.",
            aliases=("SNECONSTRAINT", "start_no_earlier_than", "earliest_start"),
        ),
        Column(
            "due",
            TIME,
            "The best start, from which early_cost and late_cost count.",
            aliases=DUE_HEADERS,
        ),
        Column(
            "latest",
            LATEST,
            "The latest start; a bare date includes that whole day. Required unless there is a due or a finish_by. "
            "At or after the end of the horizon, it lets the task be deferred.",
            aliases=("finish_no_later_than", "latest_start"),
            is_end=True,
        ),
        Column(
            "finish_by",
            UNTIL,
            "When the chambers must be up again; a bare date includes that whole day.",
            aliases=("FNLCONSTRAINT", "GLTRP", "basic_fin_date", "basic_finish_date"),
            is_end=True,
        ),
        Column(
            "planned",
            TIME,
            "The start in your own plan, which is scored and compared.",
            aliases=("SCHEDSTART", "GSTRS", "scheduled_start", "sched_start", "planned_start"),
        ),
        Column(
            "status",
            STATUS,
            "A pinned task starts at planned; one in progress started there; a done one is left out. A cancelled one "
            "is too, and does not count as a PM. Blank: open.",
            default="open",
            aliases=STATUS_HEADERS,
        ),
        Column(
            "duration_hours",
            HOURS,
            "Replaces the PM's duration when the task is a job by itself.",
            aliases=DURATION_HEADERS,
        ),
        Column(
            "remaining_hours",
            HOURS,
            "For a task in progress, the work that its job has left at the start. Blank: worked out from planned.",
            aliases=("REMDUR", "remaining", "time_remaining"),
        ),
        Column(
            "after",
            NAMES,
            "Tasks on any tool whose chambers must be up again before this one starts: A+B. "
            "If one is deferred, so is this.",
            default=(),
            names="task",
        ),
        Column("follows", NAME, "A task on the same tool that must start first.", names="task"),
        Column("min_gap_hours", HOURS, "The shortest time from the start of the task it follows to its own start."),
        Column("max_gap_hours", HOURS, "The longest time from the start of the task it follows to its own start."),
        Column("starts_with", NAME, "A task on another tool that this one starts together with.", names="task"),
        Column("starts_within_hours", HOURS, "How long after that task it may start. Blank: 0.", default=0.0),
        Column("trigger_wafers", NUMBER, "Lets the floor start it at a lull, when at most so many wafers wait."),
        Column("trigger_from", TIME, "From when a lull will do. Blank: from its planned start."),
        Column("trigger_until", TIME, "Until when it waits for a lull. Blank: its latest start."),
        Column(
            "timing_curve",
            CURVE,
            "The price of each start, in place of early_cost and late_cost, as points joined by straight lines: "
            "2027-01-04 = 200; 2027-01-06 = 0.",
            default=(),
        ),
        Column("note", TEXT, "Free text.", default="", aliases=("notes", "description", "KTEXT")),
        ACTUAL_START,
        Column(
            "actual_finish",
            DAY_OR_TIME,
            "When it really ended. The task is then done, and its rule counts from here.",
            aliases=FINISH_HEADERS,
        ),
    ),
    aliases=("work_orders",),
    item=Task,
)

OF_ORDERS = (
    Column(
        "work_type",
        NAME,
        "The kind of order. Orders of a kind that no listed PM has, such as repairs, are passed over.",
        aliases=("AUART", "order_type"),
        lenient=True,
    ),
)
"""Further columns of ``tasks``, which are no part of the model."""

RESOURCES = Sheet(
    "resources",
    "How many there are of each crew or other resource. Later rows override earlier ones.",
    (
        RESOURCE,
        Column("capacity", NUMBER, "How many there are at a time.", required=True),
        Column("from", TIME, "The row holds for periods that begin from here on.", aliases=("start",), field="start"),
        Column("to", TIME, "It no longer holds for periods that begin from here on.", aliases=("end",), field="end"),
        Column(
            "counted_in",
            choice("heads", "hours", synonyms={"people": "heads", "labour hours": "hours", "labor hours": "hours"}),
            "In heads (the default), a job holds its crew in every period that it touches. "
            "In hours, it takes only the hours that it works.",
        ),
    ),
    item=Capacity,
)

SHIFTS = Sheet(
    "shifts",
    "Weekly working hours. A resource with shifts has nobody outside them, and shifts that overlap add up.",
    (
        RESOURCE,
        SHIFT_DAYS,
        Column("from", TIME_OF_DAY, "When it begins: 06:00.", required=True, aliases=("start",), field="start"),
        Column("to", TIME_OF_DAY, "When it ends, on the next day if need be.", True, aliases=("end",), field="end"),
        Column("capacity", NUMBER, "How many are on the shift. Blank: the capacity in resources, or a skill's people."),
        Column(
            "hourly_cost",
            NUMBER,
            "Money for each person and hour of PM work in this shift, on top of the job's cost. "
            "Where shifts overlap, the highest holds.",
            default=0.0,
            per="hour",
        ),
        Column("first_day", DAY, "The first day on which the pattern holds."),
        Column("last_day", DAY, "The last day on which the pattern holds."),
    ),
    item=Shift,
)

PEOPLE = Sheet(
    "people",
    "Who can do what, and when. A resource that is anyone's skill is staffed by these people alone.",
    (
        Column("person", NAME, "A name. One person may have several rows.", True, names="person", field="name"),
        Column(
            "skills",
            NAMES,
            "The columns of pms in which this person can fill a place in these hours: etch+pvd.",
            required=True,
            aliases=("skill",),
            names="resource",
        ),
        SHIFT_DAYS,
        Column("from", TIME_OF_DAY, "When the shift begins: 06:00. Blank: 00:00.", aliases=("start",), field="start"),
        Column(
            "to",
            TIME_OF_DAY,
            "When it ends, on the next day if need be. Blank: at midnight.",
            aliases=("end",),
            field="end",
        ),
    ),
    item=Person,
    added=True,
)

ABSENCES = Sheet(
    "absences",
    "Leave, training and other times in which someone is away.",
    (
        Column("person", NAME, "Who, as in people.", required=True, names="person"),
        FROM,
        Column(
            "to",
            UNTIL,
            "When it ends; a bare date includes that whole day.",
            True,
            aliases=("end",),
            field="end",
            is_end=True,
        ),
    ),
    item=Absence,
    added=True,
)

HOLIDAYS = Sheet(
    "holidays",
    "Days with fewer people, or none.",
    (
        Column("day", DAY, "The date. Shifts that begin on it are affected.", required=True, aliases=("date",)),
        Column("resource", NAME, "Who is off. Blank: every limited resource.", names="resource"),
        Column("capacity", NUMBER, "The most who work on that day. Blank: nobody.", default=0.0),
    ),
    item=Holiday,
)

OUTAGES = Sheet(
    "outages",
    "Known downtime, which PMs can be slipped into.",
    (
        TOOL,
        Column("chambers", NAMES, "The chambers that are down. Blank: the whole tool.", default=(), names="chamber"),
        FROM,
        TO,
        REASON,
    ),
    item=Outage,
)

BLACKOUTS = Sheet(
    "blackouts",
    "Times in which no job may keep a tool down.",
    (Column("tool", NAME, "The tool. Blank: every tool.", aliases=TOOL_HEADERS, names="tool"), FROM, TO, REASON),
    item=Blackout,
)

OPPORTUNITIES = Sheet(
    "opportunities",
    "Times in which a job on a tool costs no production.",
    (TOOL, FROM, TO, Column("group", NAME, "Of the rows of one group, only one counts.", names="group"), REASON),
    item=Opportunity,
)
