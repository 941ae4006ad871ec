// The specification curve, and the value curves of the specification that is picked.

const AHEAD = "#0072B2", BEHIND = "#D55E00";

function specificationsChart(figure, data, labels) {
  const controls = add(figure, "div", { className: "controls" });
  const select = add(add(controls, "label", { textContent: "Method" }), "select", { name: "method" });
  for (const method of data.methods) add(select, "option", { textContent: method.name });
  const slider = add(controls, "input", { type: "range", min: 0, ariaLabel: "Specification" });
  const curve = add(figure, "div"), picked = add(figure, "output"), values = add(figure, "div");

  const ratio = (row) => row.final / row.usual;
  const colour = (row) => (ratio(row) > 1 ? AHEAD : BEHIND);

  function drawCurve({ rows, choices }, at) {
    const size = Math.max(3, Math.min(9, 600 / rows.length));
    const marks = rows.flatMap((row, place) => row.chosen.map((choice) => ({ row, place, choice })));
    const traces = [
      {
        x: rows.map((_, place) => place + 1), y: rows.map(ratio), mode: "markers",
        marker: { size, color: rows.map(colour) },
        text: rows.map((row) => row.chosen.map((choice) => plain(choices[choice])).join("<br>")),
        hovertemplate: "%{y:.2f} times Strategy I<br>%{text}<extra></extra>",
      },
      {
        x: marks.map(({ place }) => place + 1), y: marks.map(({ choice }) => choice), yaxis: "y2",
        mode: "markers", hoverinfo: "none",
        marker: { symbol: "line-ns-open", size: 9, color: marks.map(({ row }) => colour(row)) },
      },
    ];
    const panel = 16 * choices.length + 10, height = 270 + panel, split = panel / (height - 60);
    const line = (ends, color) => ({ type: "line", line: { color, width: 1 }, ...ends });
    return draw(curve, traces, {
      height, showlegend: false, hovermode: "closest",
      xaxis: { anchor: "y2", showgrid: false, range: [0.5, rows.length + 0.5], showticklabels: false },
      yaxis: { domain: [split + 0.04, 1], title: { text: "Final value over<br>Strategy I's" } },
      yaxis2: {
        domain: [0, split], range: [choices.length - 0.5, -0.5], zeroline: false, fixedrange: true,
        tickvals: choices.map((_, place) => place), ticktext: choices.map(plain),
      },
      shapes: [
        line({ xref: "paper", x0: 0, x1: 1, y0: 1, y1: 1 }, MUTED),
        line({ yref: "paper", x0: at + 1, x1: at + 1, y0: 0, y1: 1 }, INK),
      ],
    }, labels);
  }

  function show() {
    const method = data.methods[select.selectedIndex], at = slider.valueAsNumber, row = method.rows[at];
    const chosen = row.chosen.map((choice) => method.choices[choice]).join(", ");
    picked.textContent = `${at + 1} of ${method.rows.length}: ${chosen}. It ends at ` +
      `${row.final.toFixed(3)} against Strategy I's ${row.usual.toFixed(3)}.`;
    const [own, usual] = row.values, highest = Math.max(...own, ...usual);
    draw(values, [
      { x: data.days, y: own, name: plain(method.name), line: { color: colour(row), width: 2 } },
      { x: data.days, y: usual, name: "Strategy I", line: { color: INK, width: 1 } },
    ], { height: 260, yaxis: { type: highest > 6 ? "log" : "linear" } }, labels);
    return drawCurve(method, at);
  }

  /** Start at the median, since the best would flatter. */
  function chooseMethod() {
    slider.max = data.methods[select.selectedIndex].rows.length - 1;
    slider.value = Math.floor(slider.max / 2);
    return show();
  }

  select.onchange = chooseMethod;
  slider.oninput = show;
  chooseMethod().then(() => curve.on("plotly_click", (event) => {
    slider.value = event.points[0].x - 1;
    show();
  }));
}
