// Returns what is wrong with the charts under the selector that it is given.
const MARKS = ".barlayer .point path, .scatterlayer .js-line, .heatmaplayer image";
const LABELS = [".xtick text", ".ytick text", ".annotation-text", ".legendtext"];
const meet = (a, b) =>
  Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
const repeated = (texts) => texts.filter((text, at) => texts.indexOf(text) < at);

return [...document.querySelectorAll(`${arguments[0]} .chart`)].flatMap((chart) => {
  const faults = chart.querySelector(MARKS) ? [] : ["nothing is drawn"];
  const frame = chart.querySelector("svg").getBoundingClientRect();
  const texts = [...chart.querySelectorAll("text")].filter((text) => text.textContent.trim());
  const boxes = texts.map((text) => text.getBoundingClientRect());
  // Slanted labels' boxes always overlap.
  const level = texts.map((text) => !/rotate\((45|30)/.test(text.getAttribute("transform")));
  boxes.forEach((box, at) => {
    const leaves = box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
    if (leaves) faults.push(`cut off: ${texts[at].textContent}`);
    const other = boxes.findIndex((each, before) => before < at && level[at] && level[before] && meet(box, each));
    if (other >= 0) faults.push(`overlap: ${texts[at].textContent} and ${texts[other].textContent}`);
  });
  for (const selector of LABELS) {
    const labels = [...chart.querySelectorAll(selector)].map((text) => text.textContent);
    faults.push(...repeated(labels).map((text) => `alike: ${text}`));
  }
  const hints = chart.data.filter((trace) => trace.type !== "scatter").map((trace) => trace.hovertext.flat());
  // A hint ends in its figure, which may differ where the names do not.
  const named = hints.flatMap((own) => repeated(own.filter(Boolean).map((hint) => hint.replace(/<br>[^<]*$/, ""))));
  faults.push(...named.map((text) => `hints alike: ${text}`));
  return faults.map((fault) => `${chart.getAttribute("aria-label")}: ${fault}`);
});
