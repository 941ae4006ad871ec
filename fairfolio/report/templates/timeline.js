// Values, drawdowns, a signal and positions on one time axis.

const PANEL_HEIGHTS = { value: 280, drawdown: 130, signal: 150 };
const LANE_HEIGHT = 20, PANEL_GAP = 30, LOG_SCALE_FROM = 6;

function timelineChart(figure, data, labels) {
  const { days, methods, runs, panels } = data;
  const isOverview = panels.length === 1;
  const switches = add(figure, "div", { className: "controls" });
  const controls = isOverview ? switches : add(figure, "div", { className: "controls" });
  const element = add(figure, "div");

  function control(parent, title, tag, properties) {
    const label = add(parent, "label");
    const input = add(label, tag, { ...properties, onchange: redraw });
    if (properties.colour) swatch(label, properties.colour);
    label[properties.type === "checkbox" ? "append" : "prepend"](title);
    return input;
  }

  function choice(title, name, options) {
    const select = control(controls, title, "select", { name });
    for (const [value, text] of options) add(select, "option", { value, textContent: text });
    if (options.length < 2) select.parentElement.style.display = "none";
    return select;
  }

  const shown = methods.map(({ label, colour }) =>
    control(switches, label, "input", { type: "checkbox", checked: true, colour }));
  const run = choice("Show", "run", runs.map(({ name }, at) => [at, name]));
  const banded = [...methods.entries()].filter(([at]) => runs[0].curves[at].low);
  const band = choice("Shade the phases of", "band", banded.map(([at, { label }]) => [at, label]));
  const timed = [...methods.entries()].filter(([, method]) => method.signal);
  const signal = choice("Signal", "signal", timed.map(([at, { label }]) => [at, label]));
  const [least, most] = extent(runs[0].curves.map((curve) => curve.values));
  const checked = least > 0 && most / least > LOG_SCALE_FROM;
  const log = control(controls, "Log scale", "input", { type: "checkbox", name: "log", checked });
  const period = { type: "date", min: days[0], max: days.at(-1) };
  const from = control(controls, "From", "input", { ...period, name: "from", value: days[0] });
  const to = control(controls, "to", "input", { ...period, name: "to", value: days.at(-1) });
  if (isOverview) for (const input of [from, to]) input.parentElement.style.display = "none";

  function redraw() {
    const { curves, labels: runLabels } = runs[run.value];
    const on = [...methods.keys()].filter((at) => shown[at].checked);
    const isValid = from.value && from.value < to.value;
    const range = isValid ? [from.value, to.value] : [days[0], days.at(-1)];
    // Only the period's own points are drawn, so that each vertical axis fits them.
    const within = (x, y) => {
      const first = Math.max(x.findLastIndex((day) => day <= range[0]), 0);
      const end = x.findIndex((day) => day >= range[1]) + 1 || x.length;
      return { x: x.slice(first, end), y: y.slice(first, end), mode: "lines" };
    };
    const axisOf = (panel) => `y${panels.indexOf(panel) ? panels.indexOf(panel) + 1 : ""}`;
    const line = (at, panel, x, y, format) => ({
      ...within(x, y),
      name: plain(methods[at].label),
      yaxis: axisOf(panel),
      yhoverformat: format,
      line: { color: methods[at].colour, width: 1.4 },
    });
    const shade = (at, y, fill, opacity) => ({
      ...within(days, y), fill, fillcolor: methods[at].colour + opacity,
      line: { width: 0 }, hoverinfo: "skip",
    });

    const traces = on.filter((at) => String(at) === band.value).flatMap((at) =>
      [shade(at, curves[at].low, "none", ""), shade(at, curves[at].high, "tonexty", "33")]);
    traces.push(...on.map((at) => line(at, "value", days, curves[at].values, ".3f")));
    const titles = { value: "Value of 1", drawdown: "Drawdown", position: "Invested" };
    if (!isOverview) {
      traces.push(...on.map((at) =>
        line(at, "drawdown", days, drawdowns(curves[at].values), ".1%")));
      on.forEach((at, lane) => {
        const shares = daily(curves[at], days.length);
        const lanes = { yaxis: axisOf("position"), line: { width: 0, shape: "vh" } };
        traces.push(
          { ...within(range, [-lane, -lane]), ...lanes, hoverinfo: "skip" },
          {
            ...line(at, "position", days, shares.map((share) => 0.8 * share - lane)), ...lanes,
            fill: "tonexty", fillcolor: `${methods[at].colour}B0`,
            customdata: within(days, shares).y, hovertemplate: "%{customdata:.0%} invested",
          });
      });
    }
    if (timed.length) {
      const at = signal.value, method = methods[at];
      titles.signal = plain(`Signal of ${method.label}: ${method.signalName}`);
      traces.push(line(at, "signal", data.decisions, method.signal, ".4f"), {
        ...line(at, "signal", data.decisions, curves[at].thresholds, ".4f"),
        name: "Threshold", line: { color: INK, width: 1, dash: "dash", shape: "hv" },
      });
    }

    const axes = {
      value: { type: log.checked ? "log" : "linear", minorloglabels: "complete" },
      drawdown: { tickformat: ".0%" },
      position: {
        range: [0.9 - on.length, 0.9], showgrid: false, zeroline: false,
        tickvals: on.map((_, lane) => 0.4 - lane),
        ticktext: on.map((at) => plain(shortened(methods[at].label, isPhone() ? 11 : 22))),
      },
    };
    const layout = stacked(panels, on.length, axes, isOverview ? {} : titles);
    layout.xaxis = { type: "date", range, anchor: axisOf(panels.at(-1)), hoverformat: "%Y-%m-%d" };
    // The overview of a long run skips days, so only the timeline zooms.
    layout.xaxis.fixedrange = isOverview;
    return draw(element, traces, layout, [...labels, ...runLabels]);
  }

  redraw();
  element.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
    from.value = change["xaxis.range[0]"]?.slice(0, 10) ?? days[0];
    to.value = change["xaxis.range[1]"]?.slice(0, 10) ?? days.at(-1);
    redraw();
  });
}

/** Return the layout of panels that stand one above the other. */
function stacked(panels, lanes, axes, titles) {
  const heights = panels.map((panel) => PANEL_HEIGHTS[panel] ?? LANE_HEIGHT * Math.max(lanes, 1));
  const total = heights.reduce((sum, height) => sum + height + PANEL_GAP, -PANEL_GAP);
  const layout = { height: total + 55, showlegend: false, annotations: [] };
  let top = total;
  panels.forEach((panel, at) => {
    const domain = [(top - heights[at]) / total, top / total];
    layout[`yaxis${at ? at + 1 : ""}`] = { domain, fixedrange: true, ...axes[panel] };
    if (titles[panel]) {
      layout.annotations.push({
        text: titles[panel], showarrow: false, font: { color: INK }, xref: "paper", yref: "paper",
        // The line above the first panel is kept for the chart's labels.
        x: 0, xanchor: "left", y: domain[1], yanchor: at ? "bottom" : "top",
      });
    }
    top -= heights[at] + PANEL_GAP;
  });
  return layout;
}

function drawdowns(values) {
  let peak = 0;
  return values.map((value) => value / (peak = Math.max(peak, value)) - 1);
}

/** Return the share invested on each day, from the days on which it changed. */
function daily({ changes, invested }, length) {
  const shares = Array(length);
  changes.forEach((first, at) => shares.fill(invested[at], first, changes[at + 1]));
  return shares;
}

function extent(rows) {
  const values = rows.flat();
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

function shortened(text, most) {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}
