// A list of any length that draws only the rows in view, and never moves a row from under the pointer.
//
// A row that ends while the pointer is on the list stays as a ghost. Rows added above the pointer are made
// up for by scrolling.

import { h, setAttribute, setStyle, setText } from "./dom.js";

export const ROW_PX = matchMedia("(pointer: coarse)").matches ? 34 : 20;
setStyle(document.documentElement, "--row", `${ROW_PX}px`);
const SPARE_ROWS = 4;
// While the pointer moves it may be making for any row. At rest, the rows below it may close up.
const AT_REST_MS = 1500;
// So that rebuilding a huge list takes at most a tenth of the time.
const REST_PER_MS_OF_WORK = 9;

let lists = 0;

export class List {
  rows = [];
  /** The key of a row to hold still when the pointer is elsewhere. */
  pinned = null;
  #source;
  #version;
  #restUntil = 0;
  #ghosts = new Set();
  #shown = new Map();
  #id = `list${++lists}`;
  #top = 0;
  #height = 0;
  #pointerY = null;
  #movedAt = 0;
  #returnsToTop = false;
  #isHeld = false;

  /** `source` has `label`, `version()`, `items()` (each with a `key`), `build()`, `paint(row, item)`, `empty()`. */
  constructor(source) {
    this.#source = source;
    this.canvas = h("div.canvas", { role: "rowgroup" });
    this.blank = h("p.empty");
    this.element = h("div.list", { tabindex: 0, role: "grid", "aria-label": source.label }, this.canvas);
    /** What goes on the page. A grid may hold only rows, so the words for an empty one lie over it. */
    this.box = h("div.list-box", {}, this.element, this.blank);
    this.#listen();
  }

  get first() {
    return Math.floor(this.#top / ROW_PX);
  }

  get pageRows() {
    return Math.max(1, Math.floor(this.#height / ROW_PX));
  }

  isGhost(item) {
    return this.#ghosts.has(item.key);
  }

  indexOf(key) {
    return this.rows.findIndex((item) => item.key === key);
  }

  /** The item whose row holds this element. */
  itemAt(element) {
    return element.closest(".row")?.item;
  }

  /** For assistive technology, which follows the list and not its rows. */
  setActive(key) {
    setAttribute(this.element, "aria-activedescendant", this.#shown.get(key)?.id);
  }

  /** The user has asked for other rows, so nothing is held. */
  reset() {
    this.rows = [];
    this.#arrange();
    this.scrollTo(0);
  }

  /** Take in what has changed now, and not at the next draw. */
  refresh() {
    this.#arrange();
  }

  reveal(index, { centre = false } = {}) {
    const y = index * ROW_PX;
    this.#returnsToTop = false;
    if (centre) this.scrollTo((index - Math.floor(this.pageRows / 2)) * ROW_PX);
    else this.scrollTo(Math.min(y, Math.max(this.#top, y + ROW_PX - this.#height)));
  }

  scrollTo(top) {
    this.element.scrollTop = top;
    this.#top = this.element.scrollTop;
  }

  /** `beforePaint` sees the rows as they will be drawn, and may move a cursor among them. */
  draw(beforePaint) {
    // The observer first reports after this frame, and the first picture must be whole.
    this.#height ||= this.element.clientHeight;
    const isStale = this.#isHeld || this.#version !== this.#source.version();
    if (isStale && performance.now() >= this.#restUntil) this.#arrange();
    beforePaint();
    this.#paint();
  }

  #listen() {
    const { element } = this;
    new ResizeObserver(() => (this.#height = element.clientHeight)).observe(element);
    element.addEventListener("scroll", () => {
      if (this.#top !== element.scrollTop) this.#returnsToTop = false;
      this.#top = element.scrollTop;
      this.#paint({ onlyNew: true });
    });
    // A finger that leaves has scrolled the list on purpose.
    element.addEventListener("pointerenter", ({ pointerType }) => {
      this.#returnsToTop = this.#top === 0 && pointerType !== "touch";
    });
    element.addEventListener("pointermove", ({ clientY }) => {
      this.#pointerY = clientY - element.getBoundingClientRect().top;
      this.#movedAt = performance.now();
    });
    element.addEventListener("pointerleave", () => {
      this.#pointerY = null;
      if (this.#returnsToTop) this.scrollTo(0);
    });
    // Rows come and go, so the focus stays with the list.
    element.addEventListener("mousedown", (event) => {
      if (!event.target.closest(".row")) return;
      event.preventDefault();
      element.focus({ preventScroll: true });
    });
  }

  #arrange() {
    const started = performance.now();
    const anchor = this.#anchor();
    const anchorKey = this.rows[anchor]?.key;
    this.#version = this.#source.version();
    [this.rows, this.#ghosts] = withGhosts(this.#source.items(), this.#held(anchor), this.first);

    const index = anchorKey === undefined ? -1 : this.indexOf(anchorKey);
    const top = this.#top + (index < 0 ? 0 : (index - anchor) * ROW_PX);
    const natural = this.rows.length * ROW_PX;
    const needed = this.#pointerY !== null && index >= 0 && top > 0 ? top + this.#height : 0;
    setStyle(this.canvas, "height", `${Math.max(natural, needed)}px`);
    if (top !== this.#top) this.scrollTo(top);
    this.#isHeld = this.#ghosts.size > 0 || needed > natural;
    setAttribute(this.element, "aria-rowcount", this.rows.length);
    this.#restUntil = performance.now() + (performance.now() - started) * REST_PER_MS_OF_WORK;
  }

  #anchor() {
    if (this.#pointerY !== null) return Math.floor((this.#top + this.#pointerY) / ROW_PX);
    if (this.pinned !== null) return this.indexOf(this.pinned);
    return this.#top > 0 ? this.first : -1;
  }

  #held(anchor) {
    if (this.#pointerY === null) return [];
    const isMoving = performance.now() - this.#movedAt < AT_REST_MS;
    return this.rows.slice(this.first, isMoving ? this.first + this.pageRows + 2 : anchor + 1);
  }

  #paint({ onlyNew = false } = {}) {
    const start = Math.max(0, this.first - SPARE_ROWS);
    const items = this.rows.slice(start, this.first + this.pageRows + SPARE_ROWS);
    const before = this.#shown;
    const wanted = new Set(items.map((item) => item.key));
    const spare = [...before].filter(([key]) => !wanted.has(key)).map(([, row]) => row);
    this.#shown = new Map();
    items.forEach((item, offset) => {
      const row = before.get(item.key) ?? spare.pop() ?? this.#newRow();
      this.#shown.set(item.key, row);
      if (onlyNew && row.item === item) return;
      row.item = item;
      setStyle(row, "top", `${(start + offset) * ROW_PX}px`);
      setAttribute(row, "id", `${this.#id}-${start + offset}`);
      setAttribute(row, "aria-rowindex", start + offset + 1);
      setAttribute(row, "aria-disabled", this.isGhost(item) && "true");
      this.#source.paint(row, item);
    });
    for (const row of spare) row.remove();
    setText(this.blank, this.rows.length ? "" : this.#source.empty());
  }

  #newRow() {
    return this.canvas.appendChild(h("div.row", { role: "row" }, this.#source.build()));
  }
}

/** `items`, with those of `held` that it lacks put back beside their old neighbours. */
function withGhosts(items, held, firstIndex) {
  const places = new Map(held.map((item) => [item.key, -1]));
  if (held.length) items.forEach(({ key }, index) => places.has(key) && places.set(key, index));
  const ghosts = new Set(held.map((item) => item.key).filter((key) => places.get(key) < 0));
  if (!ghosts.size) return [items, ghosts];

  let place = firstIndex && ([...places.values()].find((index) => index >= 0) ?? firstIndex);
  const insertions = [];
  for (const item of held) {
    if (ghosts.has(item.key)) insertions.push([place, item]);
    else place = places.get(item.key) + 1;
  }
  const rows = [...items];
  for (const [index, item] of insertions.reverse()) rows.splice(Math.min(index, items.length), 0, item);
  return [rows, ghosts];
}
