// Draw every chart from the data inside its figure.

const CHARTS = {
  plot: plotChart, timeline: timelineChart, graphs: graphsChart, stocks: stocksChart,
  specifications: specificationsChart,
};

/** Draw the charts that are on view and not yet drawn. */
function drawCharts() {
  const waiting = [...document.querySelectorAll("figure:not(.drawn)")];
  for (const figure of waiting.filter((each) => !each.closest("[hidden]"))) {
    const { data, labels } = JSON.parse(figure.querySelector("script").textContent);
    figure.classList.add("drawn");
    CHARTS[figure.dataset.kind](figure, data, labels);
  }
}

/** Show one of a section's sheets at a time. With scripts off, they all show. */
function chooseSheet(parent) {
  const sheets = [...parent.querySelectorAll(".sheet")];
  const label = add(parent.querySelector(".controls"), "label", { textContent: "Show" });
  const select = add(label, "select", { name: "sheet" });
  for (const sheet of sheets) add(select, "option", { textContent: sheet.dataset.label });
  const show = () => sheets.forEach((sheet, at) => (sheet.hidden = at !== select.selectedIndex));
  select.onchange = () => {
    show();
    drawCharts();
    fitCharts();
  };
  show();
}

document.querySelectorAll(".sheets").forEach(chooseSheet);
drawCharts();
document.querySelectorAll("table").forEach(makeSortable);
window.addEventListener("resize", () => fitCharts(matchMedia("print").matches));
window.addEventListener("beforeprint", () => {
  document.querySelectorAll("#spells details").forEach((each) => (each.open = true));
  fitCharts(true);
});
window.addEventListener("afterprint", () => fitCharts());
