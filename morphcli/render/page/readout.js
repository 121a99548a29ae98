// Describes the pixel under the pointer: its value, and the window from which it was computed.

const LARGEST_TABLE = 9; // cells per side; a larger window is shown as a list

function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Return the window's cells, row by row, with its origin on `pixel`. `kind` is null where the
// element has no cell, and `lift` is the height that is added to the cell's value.
function windowAt({ rows, origin, lifts }, pixel) {
  return rows.map((row, v) => Array.from(row, (letter, u) => ({
    x: pixel.x + u - origin[0],
    y: pixel.y + v - origin[1],
    kind: { 1: "hit", 0: "miss" }[letter] ?? null,
    lift: lifts?.[v][u] ?? 0,
  })));
}

// Return the array and coordinates that hold a cell's value: the source image, or for a cell outside
// it the border padding. Return undefined if the stage has no padding.
function lookUp({ x, y }, { source, stage }) {
  const { pixels } = source;
  if (pixels.holds(x, y)) return { values: pixels, x, y };
  const values = stage.marginPixels;
  return values && { values, x: x + (values.width - pixels.width) / 2, y: y + (values.height - pixels.height) / 2 };
}

// Return a window cell's display text, and its value after the element's height is added.
function cellValue(cell, shown) {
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
      const offer = cell.kind && cellValue(cell, shown);
      const box = row.appendChild(make("td", offer?.text, cell.kind ?? ""));
      box.classList.toggle("beyond", !shown.source.pixels.holds(cell.x, cell.y));
      box.classList.toggle("origin", cell.x === pixel.x && cell.y === pixel.y);
      box.classList.toggle("winner", Boolean(offer) && offer.value === winner);
    }
  }
  return table;
}

// Build the list for a large window: each distinct value in ascending order, with its count.
function windowList(cells, shown, winner) {
  const counts = new Map();
  for (const { value } of cells.map((cell) => cellValue(cell, shown))) {
    if (value) counts.set(value, (counts.get(value) ?? 0) + 1);
  }
  const list = make("ul");
  for (const value of [...counts.keys()].sort((a, b) => parseFloat(a) - parseFloat(b))) {
    const item = list.appendChild(make("li", value, value === winner ? "winner" : ""));
    if (counts.get(value) > 1) item.append(make("small", `×${counts.get(value)}`));
  }
  return list;
}

// Return the value to highlight in the window, or null if the result is not one of its values.
function winnerAt(pixel, stage, window) {
  return window.picks ? stage.pixels.texts(pixel.x, pixel.y).join() : null;
}

// Return the image or volume coordinates of the picture pixel (u, v) as text, or null in the gaps
// between the three slices of a volume.
function coordinatesText(u, v, section) {
  if (!section) return `x = ${u}, y = ${v}`;
  const { place, size, rows, columns } = section;
  const [beside, below] = [u >= size[0], v >= size[1]];
  if (rows[v] < 0 || columns[u] < 0 || (beside && below)) return null;
  if (beside) return `x = ${place[0]}, y = ${v}, z = ${columns[u]}`;
  return below ? `x = ${u}, y = ${place[1]}, z = ${rows[v]}` : `x = ${u}, y = ${v}, z = ${place[2]}`;
}

// Return the HTML elements that describe a pixel. `step` is the factor by which the image was reduced.
function readout(pixel, shown, step) {
  const { stage, source, sources, window } = shown;
  const value = (of) => of.pixels.texts(pixel.x, pixel.y).join(", ");
  const place = coordinatesText(pixel.x * step, pixel.y * step, lesson.shared[stage.section]);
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
    const extension = `The input is extended beyond its edge ${window.edge}, for all the steps.`;
    parts.push(make("p", window.edge ? extension : "What lies beyond the edge is left out."));
  }
  return parts;
}
