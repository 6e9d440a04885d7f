"""The sheets that say where lots go: routes, the lots in process, and releases."""

from scheduler.model import Lot, Release, Step
from scheduler.sheets.declarations.columns import Column, Sheet
from scheduler.sheets.values.kinds import HOURS, INTEGER, NAME, NAMES, NUMBER, SHARE, TIME

STEP_HEADERS = ("operation", "oper", "step_id", "step_name")
PRODUCT = Column(
    "product", NAME, "The product, as in routes.", required=True, aliases=("route", "part", "flow"), names="product"
)
WAFERS = Column("wafers", NUMBER, "Wafers in the lot. Blank: 25.", default=25.0, aliases=("quantity", "qty", "pieces"))
PRIORITY = Column("priority", NUMBER, "A lot with a higher number goes first.", default=0.0)

ROUTES = Sheet(
    "routes",
    "The steps of each product, in order. With routes, arrivals and WIP follow from lots and releases.",
    (
        PRODUCT,
        Column("step", NAME, "Its name or number.", required=True, aliases=STEP_HEADERS, names="step", field="name"),
        Column(
            "queue",
            NAME,
            "The queue whose tools do it. Blank: it needs no tool, and only takes time.",
            aliases=("family", "tool_family", "workstation", "work_center"),
            names="queue",
        ),
        Column(
            "hours",
            HOURS,
            "How long a lot, or a batch, keeps the tool from other work.",
            default=0.0,
            aliases=("process_time", "process_hours"),
        ),
        Column("wafer_hours", HOURS, "The time for each wafer, on top of hours.", default=0.0),
        Column(
            "transfer_hours",
            HOURS,
            "From when the tool can take the next lot until this one is at its next step.",
            default=0.0,
            aliases=("transport", "transport_hours"),
        ),
        Column("batch_size", NUMBER, "The most wafers that are processed together. Blank: one lot at a time."),
        Column("min_batch", NUMBER, "The fewest wafers with which a batch starts. Blank: a full one."),
        Column("recipe", NAME, "Steps of a queue with the same recipe share batches.", names="recipe"),
        Column("setup", NAME, "The state that the tool must be in.", names="setup"),
        Column("setup_hours", HOURS, "The time of a change to that state.", default=0.0),
        Column("min_run", NUMBER, "After a change, the lots that run before the next one.", default=0.0),
        Column("sampling", SHARE, "The share of lots that take this step. Blank: all.", default=1.0),
        Column("rework", SHARE, "The share of those that are then sent back.", default=0.0),
        Column("rework_to", NAME, "The step that they go back to. Blank: this one.", names="step"),
        Column("same_tool_as", NAME, "An earlier step whose tool must also do this one.", names="step"),
    ),
    item=Step,
    added=True,
)

LOTS = Sheet(
    "lots",
    "The lots that are in the fab at the start.",
    (
        Column("lot", NAME, "Its name.", required=True, aliases=("lot_id", "lot_name"), field="name"),
        PRODUCT,
        Column(
            "step",
            NAME,
            "The step that it waits for, or is in.",
            required=True,
            aliases=(*STEP_HEADERS, "current_step"),
            names="step",
        ),
        WAFERS,
        PRIORITY,
        Column("dedicated_to", NAMES, "Tools that it must go back to: T1+T2.", default=(), names="tool"),
    ),
    item=Lot,
    added=True,
)

RELEASES = Sheet(
    "releases",
    "The lots that will enter the fab, once or again and again.",
    (
        PRODUCT,
        WAFERS,
        Column("lots", INTEGER, "How many lots enter at a time. Blank: 1.", default=1),
        Column("time", TIME, "When they first do. Blank: at the start.", aliases=("date",)),
        Column("every_hours", HOURS, "The time from one release to the next. Blank: only once.", aliases=("every",)),
        Column("to", TIME, "When the repeats end. Blank: never.", field="end"),
        PRIORITY,
    ),
    item=Release,
    added=True,
)
