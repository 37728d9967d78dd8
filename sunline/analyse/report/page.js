// Draws each figure as it nears the screen, and keeps all time plots on one time span.
"use strict";

const AXIS = { gridcolor: "#e8ebef", zerolinecolor: "#d0d5dc", exponentformat: "e", ticklabelstandoff: 6 };
const TEMPLATE = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3a4554" },
    margin: { l: 72, r: 16, t: 28, b: 40 },
    colorway: ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"],
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", tracegroupgap: 0 },
    hoverlabel: { namelength: -1 },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "toImage"]],
};

const wholeRun = document.getElementById("whole-run");
const narrow = matchMedia("(max-width: 640px)");
const plots = new Map();
let span = null;

function unpack(key, value) {
  if (!value?.bdata) return value;
  const bytes = Uint8Array.from(atob(value.bdata), (letter) => letter.charCodeAt(0));
  return new (value.dtype === "f8" ? Float64Array : Float32Array)(bytes.buffer);
}

// The lowest and highest of the visible lines between two times, and the tightest limits there.
function extremes(traces, [from, until]) {
  let low = Infinity, high = -Infinity;
  const limits = { min: [], max: [] };
  for (const trace of traces.filter((each) => each.visible !== "legendonly")) {
    const time = (i) => (trace.x ? trace.x[i] : trace.x0 + i * trace.dx);
    if (trace.meta) {
      if (time(0) < until && time(1) > from) limits[trace.meta].push(trace.y[0]);
      continue;
    }
    trace.y.forEach((y, i) => {
      const shows = Number.isFinite(y) && time(i) >= from && time(i) <= until;
      if (shows) [low, high] = [Math.min(low, y), Math.max(high, y)];
    });
  }
  return [low, high, Math.max(...limits.min), Math.min(...limits.max)].filter(Number.isFinite);
}

function padded(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = 0.1 * (high - low || Math.abs(high) || 1);
  return low <= high ? [low - margin, high + margin] : [-1, 1];
}

// On a phone the margins shrink, the plot grows by its legend's rows, and a drag scrolls the page.
function narrowed(layout, data, width) {
  const names = layout.showlegend ? [...new Set(data.map((trace) => trace.name))] : [];
  const entryWidth = 50 + 6 * Math.max(0, ...names.map((name) => name.length));
  const rows = Math.ceil(names.length / Math.max(1, Math.floor((width - 64) / entryWidth)));
  const left = layout.yaxis.type === "category" ? 112 : Math.min(layout.margin?.l ?? 56, 56);
  return {
    ...layout,
    height: layout.height + 19 * Math.max(rows - 1, 0),
    margin: { ...layout.margin, l: left, r: 8 },
    font: { size: 10 },
    yaxis: { ...layout.yaxis, automargin: true, title: { ...layout.yaxis.title, standoff: 4 } },
    dragmode: false,
  };
}

function draw(plot) {
  const { data, layout, time } = (plot.figure ??= JSON.parse(plot.source.textContent, unpack));
  if (time) {
    const closeUp = !span && plot.closeUp?.checked;
    layout.xaxis.range = [...(span ?? time.span)];
    if (!layout.yaxis.fixedrange) {
      const windows = closeUp ? time.close_up : [layout.xaxis.range];
      layout.yaxis.range = padded(windows.flatMap((window) => extremes(data, window)));
    }
    if (plot.closeUp) plot.closeUp.parentElement.hidden = Boolean(span);
  }
  const config = time ? { ...CONFIG, doubleClick: false } : CONFIG;
  const fitted = narrow.matches ? narrowed(layout, data, plot.area.clientWidth) : layout;
  plot.area.style.height = `${fitted.height}px`;
  const toolbar = { displayModeBar: narrow.matches ? false : "hover" };
  Plotly.react(plot.area, data, structuredClone({ template: TEMPLATE, ...fitted }), { ...config, ...toolbar });
  if (time && !plot.listening) listen(plot);
  plot.stale = false;
}

function listen(plot) {
  plot.listening = true;
  plot.area.on("plotly_doubleclick", () => show(null));
  plot.area.on("plotly_restyle", () => draw(plot));
  plot.area.on("plotly_relayout", (change) => {
    if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
    // A plot that was zoomed to a box keeps that box's height.
    show([...plot.area.layout.xaxis.range], "yaxis.range[0]" in change ? plot : null);
  });
  plot.closeUp?.addEventListener("change", () => draw(plot));
}

function show(newSpan, except = null) {
  span = newSpan;
  wholeRun.hidden = !span;
  dispatchEvent(new CustomEvent("timespan", { detail: span }));
  for (const plot of plots.values()) {
    if (plot === except || !plot.figure?.time) continue;
    plot.stale = true;
    if (plot.near) draw(plot);
  }
}

const watcher = new IntersectionObserver(
  (entries) => {
    for (const entry of entries) {
      const plot = plots.get(entry.target);
      plot.near = entry.isIntersecting;
      if (plot.near && plot.stale) draw(plot);
    }
  },
  { rootMargin: "600px" },
);

for (const area of document.querySelectorAll(".plot")) {
  const figure = area.parentElement;
  const [source, closeUp] = ["script", "input"].map((s) => figure.querySelector(s));
  plots.set(figure, { area, source, closeUp, stale: true });
  watcher.observe(figure);
}

for (const row of document.querySelectorAll("tr[data-from]")) {
  row.tabIndex = 0;
  row.addEventListener("keydown", (event) => event.key === "Enter" && row.click());
  row.addEventListener("click", () => {
    show([Number(row.dataset.from), Number(row.dataset.until)]);
    document.getElementById(row.dataset.plot)?.scrollIntoView({ block: "center" });
  });
}

wholeRun?.addEventListener("click", () => show(null));
narrow.addEventListener("change", () => plots.forEach((plot) => plot.figure && draw(plot)));
addEventListener("beforeprint", () => plots.forEach((plot) => plot.stale && draw(plot)));
