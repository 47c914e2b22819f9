// Sorts a table by a click on a heading: figures from the largest, text from A. A second click turns it round.
const ALPHABET = new Intl.Collator("en", { numeric: true });

function makeSortable(table) {
  const headings = [...table.tHead.rows[0].cells];
  // Ties keep the order that the rows came in.
  const rows = [...table.tBodies[0].rows];
  if (rows.length < 2) return;
  for (const heading of headings) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const isText = heading.classList.contains("text");
      const before = heading.getAttribute("aria-sort");
      const rising = before ? before === "descending" : isText;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
      const compare = (isText ? byText : byFigure)(rising ? 1 : -1);
      const cell = (row) => row.cells[heading.cellIndex];
      table.tBodies[0].append(...[...rows].sort((one, other) => compare(cell(one), cell(other))));
    });
  }
}

function byText(sign) {
  return (one, other) => sign * ALPHABET.compare(one.textContent, other.textContent);
}

// Cells without a figure come last either way.
function byFigure(sign) {
  const figure = (cell) => Number(cell.dataset.value?.replace("inf", "Infinity"));
  return (one, other) => isNaN(figure(one)) - isNaN(figure(other)) || sign * (figure(one) - figure(other)) || 0;
}
