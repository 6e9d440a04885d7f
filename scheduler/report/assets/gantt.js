// Details, zoom and keyboard moves on a Gantt chart.
class Gantt {
  tabStop = null;

  // `detailsOf` gives the parts of the tip for an entry of tasks, or null if the tip is in other use.
  constructor(chart, detailsOf) {
    Object.assign(this, { chart, detailsOf });
    chart.addEventListener("mouseover", (event) => this.describe(event.target));
    chart.addEventListener("mouseleave", hideTip);
    chart.addEventListener("wheel", hideTip, { passive: true });
    chart.addEventListener("focusin", ({ target }) => {
      if (!target.matches(".bar")) return;
      this.setTabStop(target);
      this.describe(target);
    });
    chart.addEventListener("keydown", (event) => {
      const next = event.target.matches(".bar") && !event.altKey && this.#barAfterKey(event.target, event.key);
      if (!next) return;
      event.preventDefault();
      this.goTo(next);
    });
  }

  goTo(bar) {
    bar.focus();
  }

  describe(target) {
    const entry = target.closest(".entry");
    if (!entry) return hideTip();
    const event = [[entry.querySelector(".label").textContent, [["when", entry.dataset.detail]]]];
    const details = entry.dataset.rows ? this.detailsOf(entry) : event;
    if (details) showTip(details, entry.querySelector(".bar").getBoundingClientRect());
  }

  // For when the page has scrolled under the tip.
  follow() {
    if (document.activeElement === this.tabStop && !tip.hidden) this.describe(this.tabStop);
  }

  // A closer view has finer times on its axis.
  setZoom(zoom) {
    if (zoom === this.chart.style.getPropertyValue("--zoom")) return;
    this.chart.style.setProperty("--zoom", zoom);
    const placed = (tag, hours, text) => {
      const node = element(tag, text);
      node.style.left = `${(100 * hours) / figures.hours}%`;
      return node;
    };
    const ticks = figures.ticks[zoom];
    this.chart.querySelector(".axis").replaceChildren(...ticks.map(([hours, label]) => placed("span", hours, label)));
    this.chart.querySelector(".rules").replaceChildren(...ticks.map(([hours]) => placed("i", hours)));
  }

  // The chart is one stop for the Tab key, however many bars it has.
  setTabStop(bar) {
    if (this.tabStop) this.tabStop.tabIndex = -1;
    this.tabStop = bar;
    if (bar) bar.tabIndex = 0;
  }

  shownBars(within = this.chart) {
    return [...within.querySelectorAll("tbody:not([hidden]) .entry:not([hidden]) .bar")];
  }

  #barInLane(bar, step) {
    const lanes = [...new Set(this.shownBars().map((other) => other.closest("tr")))];
    const lane = lanes[Math.max(0, Math.min(lanes.indexOf(bar.closest("tr")) + step, lanes.length - 1))];
    const distance = (other) => Math.abs(parseFloat(other.style.left) - parseFloat(bar.style.left));
    return this.shownBars(lane).sort((a, b) => distance(a) - distance(b))[0];
  }

  #barAfterKey(bar, key) {
    const lanes = { ArrowUp: -1, ArrowDown: 1, PageUp: -20, PageDown: 20 }[key];
    if (lanes) return this.#barInLane(bar, lanes);
    const bars = this.shownBars();
    const place = bars.indexOf(bar);
    return bars[{ ArrowLeft: place - 1, ArrowRight: place + 1, Home: 0, End: bars.length - 1 }[key]];
  }
}
