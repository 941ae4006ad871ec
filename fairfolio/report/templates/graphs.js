// The graph under a date slider, and the search for a stock.

const ACROSS_SECTORS = "#9AA5B1", NAMED_STOCKS = 48, CHORD_POINTS = 8;

function graphsChart(figure, { tickers, sectors, frames }, labels) {
  const controls = add(figure, "div", { className: "controls" });
  const last = frames.length - 1;
  const slider = add(controls, "input", { type: "range", min: 0, max: last, ariaLabel: "Date" });
  slider.value = last;
  const status = add(controls, "output");
  const pair = add(figure, "div", { className: "pair" });
  const ring = add(pair, "div"), heatMap = add(pair, "div");
  const key = add(figure, "div", { className: "controls" });
  sectors.forEach(({ name, colour }) => {
    const entry = add(key, "label");
    swatch(entry, colour);
    entry.append(name);
  });

  slider.oninput = () => {
    const frame = frames[slider.value];
    slider.ariaValueText = frame.date;
    status.textContent = `${frame.date}: group bias ${frame.bias?.toFixed(3) ?? "undefined"}, ` +
      `${frame.sources.length} of ${frame.edgeCount} edges drawn`;
    const height = Math.min(ring.clientWidth, 460) + 20, hidden = { visible: false };
    const annotations = ringNames(frame, tickers), reach = annotations.length ? 1.32 : 1.05;
    const bounds = { ...hidden, range: [-reach, reach], constrain: "domain" };
    const common = { height, hovermode: "closest", showlegend: false };
    draw(ring, ringTraces(frame, tickers, sectors),
      { ...common, annotations, xaxis: bounds, yaxis: { ...bounds, scaleanchor: "x" } }, labels);
    const axis = sectorAxis(sectors);
    draw(heatMap, [heatMapTrace(frame, sectors)],
      { ...common, xaxis: { ...axis, tickangle: -45 }, yaxis: { ...axis, autorange: "reversed" } },
      labels);
  };
  slider.oninput();
}

/** Return an axis of the heat map, which names as many sectors as it has room for. */
function sectorAxis(sectors) {
  const step = Math.ceil(sectors.length / (isPhone() ? 20 : 25));
  const tickvals = [...sectors.keys()].filter((at) => at % step === 0);
  const ticktext = tickvals.map((at) => plain(shortened(sectors[at].name, isPhone() ? 14 : 22)));
  return { showgrid: false, zeroline: false, tickvals, ticktext };
}

/** Return each stock's angle on the ring, clockwise from the top. */
function ringAngles(frame) {
  // Each sector is followed by a gap.
  const gap = Math.max(1, frame.stocks.length / 60), present = [...new Set(frame.sectors)];
  const turn = 2 * Math.PI / (frame.stocks.length + gap * present.length);
  return frame.sectors.map((sector, at) => turn * (at + gap * present.indexOf(sector)));
}

/** Return the tickers around a small ring, each along its radius and never upside down. */
function ringNames(frame, tickers) {
  if (frame.stocks.length > NAMED_STOCKS) return [];
  return ringAngles(frame).map((angle, at) => ({
    x: 1.16 * Math.sin(angle), y: 1.16 * Math.cos(angle), showarrow: false,
    text: plain(shortened(tickers[frame.stocks[at]], 7)), font: { size: isPhone() ? 7 : 9 },
    textangle: (angle * 180 / Math.PI) % 180 - 90,
  }));
}

function ringTraces(frame, tickers, sectors) {
  const points = ringAngles(frame).map((angle) => [Math.sin(angle), Math.cos(angle)]);
  const chords = new Map([[ACROSS_SECTORS, { x: [], y: [] }]]);
  frame.sources.forEach((source, edge) => {
    const target = frame.targets[edge], sector = frame.sectors[source];
    const colour = sector === frame.sectors[target] ? sectors[sector].colour : ACROSS_SECTORS;
    if (!chords.has(colour)) chords.set(colour, { x: [], y: [] });
    const ends = [points[source], points[target]];
    // A short chord bends a little towards the centre, and a long one passes near it.
    const pull = Math.max(0.9 - Math.hypot(ends[0][0] - ends[1][0], ends[0][1] - ends[1][1]), 0.15);
    ["x", "y"].forEach((axis, at) => {
      const [a, b] = ends.map((end) => end[at]);
      for (let step = 0; step <= CHORD_POINTS; step++) {
        const t = step / CHORD_POINTS;
        chords.get(colour)[axis].push((1 - t) ** 2 * a + t * (1 - t) * pull * (a + b) + t * t * b);
      }
      chords.get(colour)[axis].push(null);
    });
  });
  const names = frame.stocks.map((stock) => plain(tickers[stock]));
  const traces = [...chords].map(([color, path]) => ({
    ...path, mode: "lines", hoverinfo: "skip", opacity: color === ACROSS_SECTORS ? 0.5 : 0.85,
    line: { color, width: 0.9, shape: "spline" },
  }));
  traces.push({
    x: points.map(([x]) => x), y: points.map(([, y]) => y), mode: "markers", hoverinfo: "text",
    hovertext: names.map((name, at) => `${name}<br>${plain(sectors[frame.sectors[at]].name)}`),
    marker: { size: names.length > 150 ? 5 : 8, color: frame.sectors.map((at) => sectors[at].colour) },
  });
  return traces;
}

function heatMapTrace({ weights }, sectors) {
  const multiple = (weight) => weight.toFixed(weight < 10 ? 1 : 0);
  const cells = (format) =>
    weights.map((row, i) => row.map((weight, j) => weight === null ? null : format(weight, i, j)));
  return {
    type: "heatmap", xgap: 1, ygap: 1, showscale: false, hoverongaps: false,
    // The scale is fixed, from a sixteenth to sixteen times, so that dates can be compared.
    z: cells((weight) => Math.log2(Math.max(weight, 1 / 16))), zmin: -4, zmax: 4,
    colorscale: [[0, "#8073AC"], [0.5, "#F7F7F7"], [1, "#E08214"]],
    text: cells(multiple), texttemplate: sectors.length <= 14 ? "%{text}" : "",
    hoverinfo: "text",
    hovertext: cells((weight, i, j) =>
      `${plain(sectors[i].name)}<br>${plain(sectors[j].name)}<br>${weight} times the mean`),
  };
}

function stocksChart(figure, { sectors, stocks }, labels) {
  const controls = add(figure, "div", { className: "controls" });
  const input = add(add(controls, "label", { textContent: "Ticker" }), "input", { type: "search" });
  const choices = add(controls, "datalist", { id: "tickers" });
  for (const ticker of stocks.map((stock) => stock.ticker).sort()) {
    add(choices, "option", { value: ticker });
  }
  input.setAttribute("list", choices.id);
  const status = add(controls, "output");
  const pair = add(figure, "div", { className: "pair" });
  const bars = add(pair, "div"), table = add(pair, "table", { className: "plain" });
  const header = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  for (const title of ["Neighbour", "Sector", "Share of\nits weight"]) {
    const className = title === "Sector" ? "words" : "";
    add(header, "th", { scope: "col", textContent: title, className });
  }
  const canonical = (ticker) => ticker.trim().toUpperCase().replace(/[./]/g, "-");

  input.oninput = () => {
    const stock = stocks.find(({ ticker }) => ticker === input.value) ??
      stocks.find(({ ticker }) => canonical(ticker) === canonical(input.value));
    pair.style.visibility = stock ? "visible" : "hidden";
    status.textContent = stock ?
      `${stock.ticker} is listed in ${sectors[stock.sector].name}.` : "No stock has this ticker.";
    if (!stock) return;
    body.replaceChildren();
    for (const [ticker, sector, share] of stock.neighbours) {
      const row = add(body, "tr");
      add(row, "th", { scope: "row", textContent: ticker });
      add(row, "td", { textContent: sectors[sector].name, className: "words" });
      add(row, "td", { textContent: `${(100 * share).toFixed(1)}%` });
    }
    const closest = stock.closest.map((at) => sectors[at]);
    const trace = {
      type: "bar", orientation: "h", x: stock.affinity, texttemplate: "%{x:.0%}",
      marker: { color: closest.map(({ colour }) => colour) },
      hovertext: closest.map(({ name }) => plain(name)), hoverinfo: "text+x",
    };
    const ticktext = closest.map(({ name }) => plain(shortened(name, 24)));
    draw(bars, [trace], {
      height: 70 + 26 * closest.length, hovermode: "closest",
      xaxis: { tickformat: ".0%", hoverformat: ".1%", fixedrange: true },
      yaxis: { autorange: "reversed", tickvals: [...closest.keys()], ticktext, fixedrange: true },
    }, labels);
  };
  // The list starts with the stock that fits its sector least.
  input.value = stocks[0].ticker;
  input.oninput();
}
