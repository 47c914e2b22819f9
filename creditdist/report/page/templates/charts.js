// Draws each chart from the JSON beside it.
const PLOT_SETTINGS = { displayModeBar: false, showTips: false };

// A chart that has this width already is left alone.
function draw(chart, width) {
  if (chart.drawnWidth !== width) {
    chart.drawnWidth = width;
    const { data, layout } = fitted(JSON.parse(chart.closest("figure").querySelector("script").textContent), width);
    chart.drawing = Plotly.newPlot(chart, data, layout, PLOT_SETTINGS);
  }
  return chart.drawing;
}

// One at a time, so that the page answers meanwhile.
async function drawInTurn(charts, width) {
  for (const chart of charts) {
    if (chart.isConnected && chart.drawnWidth !== width()) {
      await draw(chart, width());
      await new Promise((resume) => setTimeout(resume));
    }
  }
}

function forget(element) {
  for (const chart of element.querySelectorAll(".chart")) Plotly.purge(chart);
}
