// Picking a job up, aiming it at a start and dropping it, by pointer or by key. The server prices every start.
const DRAG_PIXELS = 4;
let held = null; // { bar, rows, ready }, and once the prices have come: { starts, here, best, at, strip, ghost }

function pickUp(bar, rows = rowsOf(bar)) {
  putBack();
  hideTip();
  const own = (held = { bar, rows });
  bar.closest(".entry").classList.add("held");
  own.ready = inTurn(async () => {
    const answer = await answerOf(await post("prices", { revision, rows }));
    if (held !== own) return;
    if (!answer) return putBack();
    Object.assign(own, answer);
    $("picked").innerHTML = answer.html;
    $("picked").hidden = false;
    $("picked").parentElement.scrollTop = 0;
    if (!own.starts.length) return;
    drawStrip();
    aim(own.here, false);
  });
  return own;
}

function putBack() {
  if (!held) return;
  const { bar, strip, ghost } = held;
  if ($("picked").contains(document.activeElement)) bar.focus({ preventScroll: true });
  bar.closest(".entry").classList.remove("held");
  strip?.remove();
  ghost?.remove();
  held = null;
  $("picked").hidden = true;
  hideTip();
}

const periods = () => held.starts.length - 1; // the last start is that of deferring

// Under the job's lane, a column for each start.
function drawStrip() {
  const lane = held.bar.closest("tr");
  const plot = lane.closest(".plot");
  const svg = shape("svg", { viewBox: `0 0 ${periods()} 1`, preserveAspectRatio: "none", "aria-hidden": true });
  const paths = {};
  held.starts.slice(0, -1).forEach(({ look, height }, n) => (paths[look] = `${paths[look] ?? ""}M${n} 1v${-height}h1V1Z`));
  for (const [look, d] of Object.entries(paths)) svg.append(shape("path", { class: look, d }));
  svg.append(shape("rect", { class: "aim", width: 1, height: 1 }));
  // Pointing only looks at a start. On its way to the buttons, the pointer leaves the aim as it was.
  let aimed;
  const pointed = (event) => aim(inHorizon(Math.floor(periodAt(event.clientX))));
  svg.addEventListener("pointerenter", () => (aimed = held.at));
  svg.addEventListener("pointermove", (event) => held.dropped || pointed(event));
  svg.addEventListener("pointerleave", () => held?.strip?.contains(svg) && !held.dropped && aim(aimed, false));
  svg.addEventListener("click", (event) => {
    if (held.dropped) return;
    pointed(event);
    drop();
  });
  held.strip = Object.assign(element("div"), { id: "strip" });
  held.strip.append(element("span", "cost of each start"), svg);
  held.ghost = Object.assign(element("i"), { id: "ghost" });
  held.ghost.style.width = held.here < periods() ? held.bar.style.width : `${100 / periods()}%`;
  held.bar.closest(".track").append(held.ghost);
  const { top, bottom } = lane.getBoundingClientRect();
  const origin = plot.getBoundingClientRect().top;
  const floor = Math.min(plot.querySelector("tfoot").getBoundingClientRect().top, $("chart").getBoundingClientRect().bottom);
  plot.append(held.strip);
  const height = held.strip.offsetHeight;
  const above = bottom + height > floor && top - height >= plot.querySelector("thead").getBoundingClientRect().bottom;
  held.strip.style.top = `${(above ? top - height : bottom) - origin}px`;
}

function aim(period, tell = true) {
  const { starts, ghost, here } = held;
  const at = (held.at = Math.max(0, Math.min(period, periods())));
  const { when, cost, barred } = starts[at];
  const left = here < periods() ? parseFloat(held.bar.style.left) - (100 * here) / periods() : 0;
  ghost.hidden = at === periods();
  ghost.style.left = `${left + (100 * at) / periods()}%`;
  ghost.className = barred ? "barred" : "";
  const mark = held.strip.querySelector(".aim");
  mark.setAttribute("x", at);
  $("aim").className = `verdict ${barred ? "bad" : "plain"}`;
  $("aim").replaceChildren(element("strong", when), at === here ? "as it is" : cost, element("span", barred && `Barred: ${barred}.`));
  if (!tell || ghost.hidden) return hideTip();
  const { top, bottom } = held.strip.getBoundingClientRect();
  const place = ghost.getBoundingClientRect();
  const facts = [["cost", cost], ...(barred ? [["barred", barred]] : [])];
  showTip([[when, facts]], { left: place.left, top: Math.min(top, place.top), bottom: Math.max(bottom, place.bottom) });
}

function drop() {
  const { rows, at, here, bar } = held;
  bar.focus({ preventScroll: true });
  if (at === here) return putBack();
  held.dropped = true;
  return act("move", { rows, period: at }).then(() => held?.dropped && putBack());
}

function periodAt(x) {
  const { left, width } = held.bar.closest(".track").getBoundingClientRect();
  return ((x - left) / width) * periods();
}

const inHorizon = (period) => Math.max(0, Math.min(period, periods() - 1));

function drag(down, bar) {
  const own = pickUp(bar);
  let dragged = null;
  const follow = () => {
    if (held !== own || !own.starts?.length || !dragged) return false;
    const now = periodAt(dragged.clientX);
    aim(inHorizon(own.here < periods() ? own.here + Math.round(now - periodAt(down.clientX)) : Math.floor(now)));
    return true;
  };
  const listening = new AbortController();
  const on = (type, listener) => addEventListener(type, listener, { signal: listening.signal });
  on("pointermove", (move) => {
    if (dragged || Math.abs(move.clientX - down.clientX) > DRAG_PIXELS) dragged = move;
    follow();
  });
  on("pointercancel", () => {
    listening.abort();
    if (held === own) putBack();
  });
  on("pointerup", async () => {
    listening.abort();
    await own.ready;
    if (follow()) drop();
    else if (held === own) bar.scrollIntoView({ block: "nearest" }); // from under the panel, on a narrow screen
  });
  own.ready.then(follow); // a quick hand is there before the prices
  bar.setPointerCapture(down.pointerId);
}

function nextAllowed(step) {
  for (let at = held.at + step; held.starts[at]; at += step) if (!held.starts[at].barred) return at;
  return held.at;
}

// What a key does with a job in hand. The buttons beside the chart do the same.
async function press(key, skipping) {
  const own = held;
  await own.ready;
  if (own.dropped && key === "p") return act("pin", { rows: own.rows });
  if (held !== own || own.dropped) return;
  if (key === "Escape" || (key === "Enter" && !own.starts.length)) return putBack();
  if (key === "p") {
    const { rows, at, here } = own;
    own.bar.focus({ preventScroll: true });
    putBack();
    if (!own.starts.length || at === here || (await act("move", { rows, period: at }))) act("pin", { rows });
    return;
  }
  if (!own.starts.length) return;
  if (key === "Enter") return drop();
  if (key === "b" && own.best === null) return notify("Every start of this job is barred, unless others move too.");
  const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
  const far = { b: own.best, d: periods(), Home: 0, End: periods() - 1 }[key];
  aim(far ?? (skipping ? nextAllowed(step) : own.at + step), false);
  own.ghost.scrollIntoView({ block: "nearest", inline: "nearest" });
  aim(own.at);
}

const KEYS_IN_HAND = ["Enter", "Escape", "ArrowLeft", "ArrowRight", "Home", "End", "b", "d", "p"];

// It listens on the way down, so that the chart does not take the arrows for going from bar to bar.
addEventListener("keydown", (event) => {
  const bar = event.target.closest("#chart .entry[data-rows] .bar");
  const key = event.key === " " ? "Enter" : event.key?.length === 1 ? event.key.toLowerCase() : event.key;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const inPanel = $("picked").contains(event.target) && key !== "Enter";
  if (held && KEYS_IN_HAND.includes(key) && (bar === held.bar || inPanel || key === "Escape")) press(key, event.shiftKey);
  else if (bar && key === "Enter") pickUp(bar);
  else if (bar && key === "p") act("pin", { rows: rowsOf(bar) });
  else return;
  event.preventDefault();
  event.stopPropagation();
}, true);

$("frame").addEventListener("pointerdown", (event) => {
  const bar = event.target.closest(".entry[data-rows] .bar");
  if (event.button || held?.dropped) return;
  if (bar) drag(event, bar);
  else if (!event.target.closest("#strip") && !event.target.matches(".gantt")) putBack();
});
$("frame").addEventListener("focusin", ({ target }) => held && target.matches(".bar") && target !== held.bar && putBack());
$("frame").addEventListener("mouseover", (event) => held && event.stopPropagation(), true);
$("frame").addEventListener("click", (event) => {
  const bar = event.target.closest(".entry[data-rows] .bar");
  if (bar && !event.detail && !held) pickUp(bar); // from a screen reader, which sends no pointer
});
$("picked").addEventListener("click", ({ target }) => {
  if (target.dataset.press) press(target.dataset.press);
  if (target.dataset.alone) pickUp(held.bar, [Number(target.dataset.alone)]);
});
