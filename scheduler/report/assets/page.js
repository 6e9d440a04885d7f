// Sets up the charts of the plan's page. A bar's details are its rows of the schedule table.
figures = JSON.parse(document.getElementById("figures").textContent);
const chart = document.getElementById("chart");
const schedule = document.getElementById("schedule");
const headings = [...schedule.tHead.rows[0].cells].map((cell) => cell.textContent);
const taskRows = [...schedule.tBodies[0].rows];
const NAMING_COLUMNS = 3;

function rowsOf(entry) {
  return entry.dataset.rows?.split(" ").map((number) => taskRows[number]) ?? [];
}

// What consolidated tasks have in common is said once.
function detailsOf(entry) {
  const rows = rowsOf(entry).map((row) => [...row.cells].map((cell) => cell.textContent));
  return rows.map((texts, number) => {
    const isNews = (text, c) => text && c >= NAMING_COLUMNS && !(number && text === rows[0][c]);
    const [task, tool, pm] = texts;
    return [`${task}: ${pm} on ${tool}`, texts.flatMap((text, c) => (isNews(text, c) ? [[headings[c], text]] : []))];
  });
}

const gantt = new Gantt(chart, detailsOf);
addEventListener("beforeprint", () => gantt.setZoom("1"));
addEventListener("scroll", () => gantt.follow(), true);

for (const holder of document.querySelectorAll("figure[data-series]")) {
  const choice = holder.querySelector("select");
  const draw = () => {
    holder.querySelector("svg")?.remove();
    holder.append(drawSeries(figures[holder.dataset.series][choice?.selectedIndex ?? holder.dataset.index], BOX));
  };
  choice?.addEventListener("input", draw);
  addEventListener("pageshow", draw);
}
