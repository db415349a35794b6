// Columns that several tables share.

import { setAttribute } from "../ui/dom.js";
import { termIn } from "../ui/terms.js";
import { capitalised, sideText, timeText } from "../ui/words.js";

export const minor = (column) => ({ ...column, isMinor: true });

/** For a cell whose text is ours, and may name a term of the floor. */
export const paintTerm = (cell) => setAttribute(cell, "data-term", termIn(cell.textContent));

export const timeColumn = { title: "Time", width: "7.4ch", kind: "quiet", text: ({ ts }) => timeText(ts) };

export const priceColumn = (title) => ({
  title,
  width: "5.8ch",
  kind: "number",
  text: ({ price }) => price ?? "MKT",
});

export const sideColumn = (title, field) => ({
  title,
  width: "minmax(7.6ch, 0.5fr)",
  text: (item) => sideText(item.side, item[field]),
  tone: ({ side }) => side,
});

export const seriesColumn = (pit) => ({
  title: "Series",
  width: "minmax(13.4ch, 1fr)",
  text: ({ series }) => pit.nameOf(series),
});

/** How a trade was made. It also strikes through the row of one that has been busted. */
export const viaColumn = (pit) => ({
  title: "Via",
  width: "7ch",
  text: ({ via }) => capitalised(via),
  tone: ({ via }) => via,
  paint(cell, { via, trade_id: id }) {
    paintTerm(cell);
    setAttribute(cell.parentNode, "data-busted", via !== "bust" && Boolean(pit.tape.get(`${id} bust`)));
  },
});

/** For text that may not fit: the whole of it shows under the pointer. */
export const textColumn = (title, width, text, kind) => ({
  title,
  width,
  kind,
  text,
  paint: (cell) => cell.title === cell.textContent || (cell.title = cell.textContent),
});

/** The source of a table over a `Recent`. */
export const newestFirst = (recent) => ({
  version: () => recent.version,
  items: () => recent.newestFirst(),
});
