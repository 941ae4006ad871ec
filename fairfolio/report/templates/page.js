// What every chart and table of the page shares. Users' text goes into the page as text nodes,
// and into plotly through `plain`.
"use strict";

const INK = "#1F2933", MUTED = "#52606D", RULE = "#E4E7EB", WARNING = "#9C3A00";
const PRINT_WIDTH = 720;

const isPhone = () => window.innerWidth < 720;

/** Escape a name, because plotly reads tags in labels. */
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

/** Append a new element to `parent`, and return it. */
function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function swatch(parent, colour) {
  add(parent, "i").style.background = colour;
}

/** Draw or redraw a chart in the page's style. `labels` stay inside it, also in a saved picture. */
function draw(element, traces, layout, labels) {
  const styled = {
    font: { family: "system-ui, sans-serif", size: isPhone() ? 10 : 12, color: MUTED },
    margin: { l: 8, r: 8, t: 26, b: 8 },
    hovermode: "x unified",
    hoverlabel: { namelength: -1, font: { color: INK }, bgcolor: "#FFFFFF" },
    legend: {
      orientation: "h", yref: "container", y: 0, yanchor: "bottom", traceorder: "normal",
      maxheight: 0.5,
    },
    // A drag must scroll the page on a phone.
    dragmode: isPhone() ? false : "zoom",
    xaxis: {},
    yaxis: {},
    ...structuredClone(layout),
  };
  for (const name of Object.keys(styled).filter((key) => /^[xy]axis/.test(key))) {
    styled[name] = { gridcolor: RULE, zerolinecolor: RULE, automargin: true, ...styled[name] };
  }
  const corner = { xref: "paper", yref: "paper", x: 0, y: 1, xanchor: "left", yanchor: "bottom" };
  styled.annotations = [
    ...(styled.annotations ?? []),
    { ...corner, text: labels.join(" · ") || " ", showarrow: false, font: { color: WARNING } },
  ];
  const buttons = isPhone() ? false : [["toImage", "resetScale2d"]];
  const config = { displaylogo: false, showTips: false, modeBarButtons: buttons };
  if (isPhone()) config.displayModeBar = false;
  return Plotly.react(element, traces, styled, config);
}

function plotChart(figure, data, labels) {
  // On a phone, each entry of a long legend takes a line.
  const legend = isPhone() && data.traces.length > 5 ? 20 * Math.min(data.traces.length, 12) : 0;
  const layout = { ...data.layout, height: data.layout.height + legend };
  const traces = data.traces.map((trace) => ({ ...trace, ...(isPhone() && trace.meta?.onPhone) }));
  draw(add(figure, "div"), traces, layout, labels);
}

/** Let a click on a heading sort a table. Figures sort by value, and empty cells come last. */
function makeSortable(table) {
  const headings = [...table.tHead.rows[0].cells];
  const value = (cell) => {
    const text = cell.textContent.trim();
    const isFigure = cell.tagName === "TD" && /^[+-]?[\d.]+(%| |$)/.test(text);
    return isFigure ? parseFloat(text) : ["", "n/a"].includes(text) ? null : text;
  };
  headings.forEach((heading, column) => {
    const title = heading.textContent;
    heading.textContent = "";
    add(heading, "button", { textContent: title }).onclick = () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      const rows = [...table.tBodies[0].rows].map((row) => [value(row.cells[column]), row]);
      rows.sort(([a], [b]) => {
        if (a === null || b === null) return (a === null) - (b === null);
        if (typeof a !== typeof b) return typeof a === "number" ? -1 : 1;
        return sign * (typeof a === "number" ? a - b : a.localeCompare(b, "en", { numeric: true }));
      });
      table.tBodies[0].append(...rows.map(([, row]) => row));
    };
  });
}

/** Fit each chart to its place. On paper that is the printed width, whatever the window's. */
function fitCharts(onPaper = false) {
  for (const element of document.querySelectorAll(".js-plotly-plot")) {
    if (element.closest("[hidden]")) continue;
    const isHalf = element.closest(".pair");
    const width = onPaper ? (isHalf ? PRINT_WIDTH / 2 - 14 : PRINT_WIDTH) : element.clientWidth;
    if (width !== element.layout.width) Plotly.relayout(element, { width });
  }
}
