// Sets the page going. The body has the class `drawn` while the screen's charts are up to date, and `printable` once
// the pack's are drawn too.
const PACK_WIDTH = 880;
const main = document.querySelector("main");
const packCharts = document.querySelectorAll(".pack .chart");
let latestDrawing = 0;

async function drawScreen() {
  const own = ++latestDrawing;
  document.body.classList.remove("drawn");
  await drawInTurn(document.querySelectorAll(".live .chart"), () => main.clientWidth);
  if (own === latestDrawing) document.body.classList.add("drawn");
}

async function startScreen() {
  const views = await unpackViews();
  showViews(views);
  document.body.classList.add("interactive");
  document.querySelector(".controls")?.addEventListener("change", () => {
    showViews(views);
    drawScreen();
  });
  addEventListener("resize", drawScreen);
  await drawScreen();
}

// Printing does not wait, so whatever is left is drawn at once.
addEventListener("beforeprint", () => packCharts.forEach((chart) => draw(chart, PACK_WIDTH)));

// A browser that cannot unpack the views still shows the pack.
startScreen().finally(async () => {
  await drawInTurn(packCharts, () => PACK_WIDTH);
  document.body.classList.add("printable");
});
