// Fits a figure to a width. `layout.meta` has what Python knows of how the figure gives way.
const NARROW = 600;
// In pixels, but for the last two, which are shares of a row.
const LEGEND_LINE = 20, LEGEND_KEY = 48, CHARACTER = 6.8, LABEL_LINE = 18;
const LABEL_RISE = 0.5, BAR_GAP = 0.45;

function fitted({ data, layout }, room) {
  const { least_width: leastWidth = 0, narrow, rows } = layout.meta;
  // With it, Plotly would take a name such as "%{y}" for a template.
  delete layout.meta;
  layout.width = Math.max(room, leastWidth);
  if (room < NARROW) {
    layout.font.size = 12;
    layout.margin = { ...layout.margin, l: 2, r: rows ? 8 : layout.margin.r };
    Object.assign(layout.xaxis, narrow);
    // Upright headings take more height than slanted ones.
    if (narrow.tickangle) layout.height += layout.margin.t / 3;
    if (rows) putNamesAboveRows(data, layout);
  }
  if (layout.showlegend) makeRoomForLegend(data, layout);
  return { data, layout };
}

// Beside the rows, long names would leave the figures no room.
function putNamesAboveRows(data, layout) {
  const names = layout.yaxis.ticktext;
  layout.annotations = names.map((text, row) => ({
    text, xref: "paper", x: 0, xanchor: "left", y: row - LABEL_RISE, showarrow: false, borderpad: 0, bgcolor: "white",
  }));
  Object.assign(layout.yaxis, { showticklabels: false, range: [names.length - 0.5, -0.25 - LABEL_RISE] });
  layout.height += LABEL_LINE * (names.length + 1);
  layout.bargap = BAR_GAP;
  for (const trace of data) if (trace.type === "heatmap") trace.ygap = LABEL_LINE;
}

// Plotly takes a legend's lines out of the plot's own height.
function makeRoomForLegend(data, layout) {
  const names = data.filter((trace) => trace.name).map((trace) => trace.name);
  const entry = LEGEND_KEY + CHARACTER * Math.max(0, ...names.map((name) => name.length));
  layout.height += LEGEND_LINE * Math.ceil(names.length / Math.max(1, Math.floor(layout.width / entry)));
}
