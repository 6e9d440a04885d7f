"""The sheets that describe the tools, their PMs and their queues."""

from scheduler.model import PM, Arrival, Configuration, Consolidation, Part, Queue, Tool, ToolGroup
from scheduler.sheets.declarations.columns import Column, Sheet
from scheduler.sheets.values.kinds import HOURS, INTEGER, NAME, NAMES, NUMBER, SHARE, TIME, YES_NO, keywords
from scheduler.sheets.values.statuses import IN_USE

TOOL_HEADERS = ("ASSETNUM", "EQUNR", "asset", "equipment", "tool_id", "tool_name", "asset_name")
STATUS_HEADERS = ("STTXT", "system_status", "maintenance_status")
PM_HEADERS = ("JPNUM", "PLNNR", "job_plan", "pm_name", "maintenance_task")
DURATION_HEADERS = ("ESTDUR", "JPDURATION", "duration", "estimated_duration")
TYPE_HEADERS = ("ASSETTYPE", "EQART", "tool_type", "asset_type", "object_type")
PREPARATION_HEADERS = (
    "preparation",
    *(f"{word}{unit}" for word in ("prep", "cooldown", "cooling", "vent", "purge") for unit in ("", "_hours", "_time")),
)

CHAMBER_STATE = keywords({"1": 1, "0": 0, "X": None}, {"up": "1", "down": "0", "either": "X", "any": "X", "*": "X"})

TYPE = Column("type", NAME, "The type of tool, as in tools.", required=True, aliases=TYPE_HEADERS, names="type")
CREW = Column(
    "resources",
    NUMBER,
    "One column for each crew, skill or part, headed by its name: how many the job needs.",
    names="resource",
)

TOOLS = Sheet(
    "tools",
    "One row for each tool.",
    (
        Column("tool", NAME, "Its name.", required=True, aliases=TOOL_HEADERS, names="tool", key=True, field="name"),
        Column(
            "type",
            NAME,
            "Tools of one type share their PMs and configurations.",
            required=True,
            aliases=TYPE_HEADERS,
            names="type",
        ),
        Column("queue", NAME, "The queue that it serves. Blank: one of its own, named like the tool.", names="queue"),
        Column("rate", NUMBER, "Wafers an hour when fully up.", default=0.0, aliases=("wph",), per="hour"),
        Column(
            "availability_value",
            NUMBER,
            "Money an hour when fully up. With no prices anywhere, an hour of any tool is worth 1.",
            default=0.0,
            per="hour",
        ),
    ),
    required=True,
    aliases=("assets", "equipment"),
    item=Tool,
)

TOOL_STATUS = Column(
    "status",
    IN_USE,
    "A tool that is out of service is left out, with every row about it. Blank: in service.",
    default="in_service",
    aliases=(*STATUS_HEADERS, "in_service", "active"),
    lenient=True,
)

CONFIGURATIONS = Sheet(
    "configurations",
    "How much of a cluster tool's output is left when chambers are down. A type without rows stops for any job.",
    (TYPE, Column("availability", SHARE, "The share of full output in this state: 0.6 or 60%.", required=True)),
    item=Configuration,
    others=Column(
        "chambers",
        CHAMBER_STATE,
        "One column for each chamber, headed by its name: 1 up, 0 down, X either, blank if the type lacks it.",
        names="chamber",
    ),
)

PMS = Sheet(
    "pms",
    "The kinds of PM for each type of tool.",
    (
        TYPE,
        Column("pm", NAME, "Its name.", required=True, aliases=PM_HEADERS, names="pm", key=True, field="name"),
        Column(
            "chambers",
            NAMES,
            "The chambers that it takes down: Ch1+Ch2. Blank: the whole tool.",
            default=(),
            aliases=("chamber",),
            names="chamber",
        ),
        Column(
            "preparation_hours",
            HOURS,
            "Cooling, venting or purging before the work, in which the chambers are down and no crew is needed.",
            default=0.0,
            aliases=PREPARATION_HEADERS,
            added=True,
        ),
        Column("duration_hours", HOURS, "How long the work takes.", required=True, aliases=DURATION_HEADERS),
        Column(
            "qualification_hours",
            HOURS,
            "Time after the work in which the chambers stay down and no crew is needed.",
            default=0.0,
            aliases=("qualification", "qual_hours"),
        ),
        Column("cost", NUMBER, "Parts and other costs of doing it once.", default=0.0),
        Column("early_cost", NUMBER, "Money for each day that it starts before due.", default=0.0, per="day"),
        Column("late_cost", NUMBER, "Money for each day that it starts after due.", default=0.0, per="day"),
        Column(
            "pausable",
            YES_NO,
            "Whether the work may wait, with the chambers down, while its crew is off shift. Blank: no.",
            default=False,
        ),
        Column(
            "work_area",
            NAMES,
            "Where on the tool the work is done, for the setting overlap: Ch1+Robot. Blank: its chambers, or body for "
            "a whole-tool PM. all shares an area with every PM.",
            default=(),
            aliases=("work_areas",),
            names="area",
            added=True,
        ),
    ),
    required=True,
    aliases=("job_plans",),
    item=PM,
    others=CREW,
)

CONSOLIDATIONS = Sheet(
    "consolidations",
    "PMs that become one job when they start together on a tool. Rows with more PMs are matched first.",
    (
        TYPE,
        Column("pms", NAMES, "Two or more PMs of this type: A+B.", required=True, names="pm"),
        Column(
            "preparation_hours",
            HOURS,
            "Its preparation time. Blank: the longest of its PMs.",
            aliases=PREPARATION_HEADERS,
            added=True,
        ),
        Column("duration_hours", HOURS, "How long the joint job takes.", required=True, aliases=DURATION_HEADERS),
        Column("cost", NUMBER, "The cost of the joint job, in place of those of its PMs.", default=0.0),
        Column(
            "qualification_hours",
            HOURS,
            "Its qualification time. Blank: the longest of its PMs.",
            aliases=("qualification", "qual_hours"),
        ),
        Column("pausable", YES_NO, "Whether it may pause. Blank: only if all of its PMs may."),
    ),
    item=Consolidation,
    others=CREW,
)

PARTS = Sheet(
    "parts",
    "Kits and spares. A column of pms that is named after a part says how many a job takes as it starts.",
    (
        Column(
            "part",
            NAME,
            "Its name, as in the header of its column in pms. The rows of a part add up.",
            required=True,
            names="resource",
            field="name",
        ),
        Column("quantity", NUMBER, "How many. Count a kit that a job in progress holds, too.", required=True),
        Column("from", TIME, "When they are delivered. Blank: they are in stock now.", field="start"),
        Column(
            "turnaround_hours",
            HOURS,
            "How long after the work ends they are back, as a kit is after cleaning. One row says it for the whole "
            "part. Blank: they are used up.",
            aliases=("turnaround",),
        ),
    ),
    item=Part,
    added=True,
)

TOOL_GROUPS = Sheet(
    "tool_groups",
    "Tools of which only so many may be in PM at once.",
    (
        Column("group", NAME, "A name of your own.", required=True, names="tool group", key=True, field="name"),
        Column("tools", NAMES, "Its tools: T1+T2. A tool may be in several groups.", required=True, names="tool"),
        Column("max_down", INTEGER, "The most of them that have a job at any moment.", required=True),
    ),
    item=ToolGroup,
    added=True,
)

QUEUES = Sheet(
    "queues",
    "The wafers that wait for a tool, or for a pool of tools.",
    (
        Column("queue", NAME, "Its name, as in tools.", required=True, names="queue", field="name"),
        Column("wip", NUMBER, "Wafers waiting at the start.", default=0.0),
        Column("wip_cost", NUMBER, "Money for each wafer and hour of waiting.", default=0.0, per="hour"),
        Column("wip_limit", NUMBER, "The most wafers that may wait at the end of a period. Blank: no limit."),
        Column("wafer_value", NUMBER, "Money for each wafer processed, under the objective throughput.", default=0.0),
        Column("min_share", SHARE, "The least share of its capacity that must stay up in each period.", default=0.0),
    ),
    item=Queue,
)

WIP_ESTIMATED = Column(
    "estimated_since", TIME, "Blank if wip was counted. If pmsched roll has estimated it, when it was last counted."
)

ARRIVALS = Sheet(
    "arrivals",
    "Wafers that are expected at a queue.",
    (
        Column("queue", NAME, "The queue.", required=True, names="queue"),
        Column("time", TIME, "They count in the period that contains this time.", required=True, aliases=("date",)),
        Column("wafers", NUMBER, "How many.", required=True, aliases=("quantity", "qty")),
        Column(
            "to",
            TIME,
            "With this, they arrive evenly from time up to here. A bare date is 00:00 of that day.",
            field="end",
        ),
    ),
    item=Arrival,
)
