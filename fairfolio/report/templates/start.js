// Draw every chart from the data inside its figure.

const CHARTS = { plot: plotChart, timeline: timelineChart, graphs: graphsChart, stocks: stocksChart };

for (const figure of document.querySelectorAll("figure")) {
  const { data, labels } = JSON.parse(figure.querySelector("script").textContent);
  figure.classList.add("drawn");
  CHARTS[figure.dataset.kind](figure, data, labels);
}
document.querySelectorAll("table").forEach(makeSortable);
window.addEventListener("resize", () => fitCharts(matchMedia("print").matches));
window.addEventListener("beforeprint", () => {
  document.querySelectorAll("#spells details").forEach((each) => (each.open = true));
  fitCharts(true);
});
window.addEventListener("afterprint", () => fitCharts());
