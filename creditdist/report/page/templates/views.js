// Fills each section with the view that the controls ask for.

// `pieces` is HTML. Each of `sections` is a list of pieces' numbers and of switches, which hold a list for each choice.
function unpackViews() {
  const bytes = Uint8Array.from(atob(document.getElementById("views").textContent), (each) => each.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// A control with one choice has no menu.
function chosenPieces(nodes) {
  const choice = (control) => document.querySelector(`select[name="${control}"]`)?.selectedIndex ?? 0;
  return nodes.flatMap((node) => (node.control ? chosenPieces(node.views[choice(node.control)]) : [node]));
}

// A piece that stays keeps its element, and so its drawing and its order of rows.
function showViews({ sections, pieces }) {
  for (const [key, nodes] of Object.entries(sections)) {
    const live = document.getElementById(key).querySelector(".live");
    const spare = new Set(live.children);
    const elements = chosenPieces(nodes).map((number) => {
      const kept = [...spare].find((element) => element.piece === number);
      spare.delete(kept);
      return kept ?? elementOf(pieces[number], number);
    });
    for (const element of spare) {
      forget(element);
      element.remove();
    }
    elements.forEach((element, place) => {
      if (live.children[place] !== element) live.insertBefore(element, live.children[place] ?? null);
    });
  }
}

function elementOf(html, number) {
  const holder = document.createElement("div");
  holder.innerHTML = html;
  holder.querySelectorAll("table").forEach(makeSortable);
  return Object.assign(holder.firstElementChild, { piece: number });
}
