// What is said about the pixel that is pointed at: its value, and the window that gave it.

const LARGEST_TABLE = 9; // cells a side

function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// The window's grid as it lies on a pixel. `kind` is null where the element has no cell.
function windowAt({ rows, origin, lifts }, pixel) {
  return rows.map((row, v) => Array.from(row, (letter, u) => ({
    x: pixel.x + u - origin[0],
    y: pixel.y + v - origin[1],
    kind: { 1: "hit", 0: "miss" }[letter] ?? null,
    lift: lifts?.[v][u] ?? 0,
  })));
}

// Where a cell's value stands: in the source, or beyond its edge in the stage's margin, if any.
function lookUp({ x, y }, { source, stage }) {
  const { pixels } = source;
  if (pixels.holds(x, y)) return { values: pixels, x, y };
  const values = stage.marginPixels;
  return values && { values, x: x + (values.width - pixels.width) / 2, y: y + (values.height - pixels.height) / 2 };
}

// A cell's text, and the value that it offers, with the element's height.
function offerOf(cell, shown) {
  const found = lookUp(cell, shown);
  if (!found) return { text: "·" };
  const { values, x, y } = found;
  const { lift } = cell;
  const texts = values.texts(x, y);
  if (!lift || texts.includes("none")) return { text: texts.join("\n"), value: texts.join() };
  const sums = values.at(x, y).map((value) => numberText(Number(value) + lift, values.digits));
  const term = `${lift > 0 ? "+" : "−"}${numberText(Math.abs(lift), 3)}`;
  return { text: texts.map((text) => text + term).join("\n"), value: sums.join() };
}

function windowTable(grid, pixel, shown, winner) {
  const table = make("table");
  for (const cells of grid) {
    const row = table.insertRow();
    for (const cell of cells) {
      const offer = cell.kind && offerOf(cell, shown);
      const box = row.appendChild(make("td", offer?.text, cell.kind ?? ""));
      box.classList.toggle("beyond", !shown.source.pixels.holds(cell.x, cell.y));
      box.classList.toggle("origin", cell.x === pixel.x && cell.y === pixel.y);
      box.classList.toggle("winner", Boolean(offer) && offer.value === winner);
    }
  }
  return table;
}

// For a large window: each value once, in order, with how often it occurs.
function windowList(cells, shown, winner) {
  const counts = new Map();
  for (const { value } of cells.map((cell) => offerOf(cell, shown))) {
    if (value) counts.set(value, (counts.get(value) ?? 0) + 1);
  }
  const list = make("ul");
  for (const value of [...counts.keys()].sort((a, b) => parseFloat(a) - parseFloat(b))) {
    const item = list.appendChild(make("li", value, value === winner ? "winner" : ""));
    if (counts.get(value) > 1) item.append(make("small", `×${counts.get(value)}`));
  }
  return list;
}

// The value to highlight in the window, where the rule picks one of them.
function winnerAt(pixel, stage, window) {
  return window.picks ? stage.pixels.texts(pixel.x, pixel.y).join() : null;
}

// Where a pixel lies in the image or volume; null between the three parts of a volume's picture.
function placeOf(u, v, section) {
  if (!section) return `x = ${u}, y = ${v}`;
  const { place, size, rows, columns } = section;
  const [beside, below] = [u >= size[0], v >= size[1]];
  if (rows[v] < 0 || columns[u] < 0 || (beside && below)) return null;
  if (beside) return `x = ${place[0]}, y = ${v}, z = ${columns[u]}`;
  return below ? `x = ${u}, y = ${place[1]}, z = ${rows[v]}` : `x = ${u}, y = ${v}, z = ${place[2]}`;
}

function readout(pixel, shown, step) {
  const { stage, source, sources, window } = shown;
  const value = (of) => of.pixels.texts(pixel.x, pixel.y).join(", ");
  const place = placeOf(pixel.x * step, pixel.y * step, lesson.shared[stage.section]);
  if (!place) return [make("p", "Between the cuts.")];
  const parts = [make("p", `${value(stage)} at ${place}`)];
  for (const one of sources) parts.push(make("p", `${one.name} has ${value(one)} here.`));
  if (!window) return parts;
  if (step > 1) return [...parts, make("p", "The reduced page lacks the window's values.")];
  const grid = windowAt(window, pixel);
  const cells = grid.flat().filter(({ kind }) => kind);
  const winner = winnerAt(pixel, stage, window);
  const isSmall = Math.max(grid.length, grid[0].length) <= LARGEST_TABLE;
  parts.push(make("p", `Its window on ${source.name}: ${window.rule}.`));
  parts.push(isSmall ? windowTable(grid, pixel, shown, winner) : windowList(cells, shown, winner));
  if (cells.some(({ x, y }) => !source.pixels.holds(x, y))) {
    const goesOn = `Beyond the edge the input goes on ${window.edge}, and the stages with it.`;
    parts.push(make("p", window.edge ? goesOn : "What lies beyond the edge is left out."));
  }
  return parts;
}
