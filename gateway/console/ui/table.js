// A list with columns and, if it has `onSelect`, a selected row.

import { h, setAttribute, setStyle, setText } from "./dom.js";
import { onKeys } from "./keys.js";
import { List } from "./list.js";
import { withTerms } from "./terms.js";

export class Table {
  /** The selected item. It outlasts its row, so that a key meant for one order never lands on the next. */
  selected = null;
  isSelectedGone = false;
  #options;
  #index = 0;

  /**
   * `options` is a `List`'s source with `columns` in place of `build` and `paint`. A column has `title`,
   * `width`, `text(item)`, and may have `kind` (a class), `tone(item)`, `build()`, `paint(cell, item)`,
   * `onPress(item, control)` for a button that it builds, and `isMinor` if a narrow table can do without it.
   */
  constructor(options) {
    this.#options = options;
    const { columns, onSelect, hasTitles = true } = options;
    const cell = (role, { kind, isMinor = false }, content) =>
      h(kind ? `span.${kind}` : "span", { role, "data-minor": isMinor }, content);
    this.list = new List({
      ...options,
      items: () => this.#tracked(options.items()),
      build: () => columns.map((column) => cell("gridcell", column, column.build?.())),
      paint: (row, item) => this.#paint(row, item),
    });
    const titles =
      hasTitles &&
      h(
        "div.titles",
        {},
        columns.map((column) => cell(null, column, withTerms(column.title))),
      );
    this.element = h("div.table", {}, titles, this.list.box);
    const widths = (some) => some.map((column) => column.width).join(" ");
    setStyle(this.element, "--columns", widths(columns));
    setStyle(this.element, "--major-columns", widths(columns.filter((column) => !column.isMinor)));
    this.list.element.addEventListener("click", (event) => this.#pressed(event));
    if (onSelect) this.#listen();
  }

  focus() {
    this.list.element.focus();
    if (this.isSelectedGone) this.selectFirst();
  }

  /** `isInUse` says that the user is at this table or its controls: then only he changes the selection. */
  draw(isInUse = true) {
    this.list.draw(() => {
      const needsRow = !this.selected || (this.isSelectedGone && !isInUse);
      if (this.#options.onSelect && needsRow) this.selectFirst();
    });
    this.list.setActive(this.selected?.key);
  }

  /** For a list that grows at the top: the selection stays on the newest row until the user comes to it. */
  drawAtNewest(isInUse) {
    // A dialog opened from the table has the focus, and the user will be back.
    const isHeld = isInUse || document.querySelector("dialog");
    this.list.draw(() => (!isHeld || !this.selected) && this.selectFirst());
    this.list.setActive(this.selected?.key);
  }

  reset() {
    this.list.reset();
    this.selectFirst();
  }

  selectFirst() {
    this.#select(this.list.rows.find((item) => !this.list.isGhost(item)) ?? null);
  }

  /** The user has dealt with this item: move on, unless some of it is left or he has moved on already. */
  doneWith(item) {
    if (this.selected?.key !== item.key) return;
    this.list.refresh();
    if (this.isSelectedGone) this.step(1);
    else this.#options.onSelect(this.selected);
    if (this.isSelectedGone) this.#select(null);
  }

  /** The second click of a double click is not a second command. */
  #pressed({ target, detail }) {
    const item = this.list.itemAt(target);
    if (!item || !target.matches("button") || detail > 1) return;
    const index = [...target.closest(".row").children].indexOf(target.parentNode);
    this.#options.columns[index].onPress(item, target);
  }

  #listen() {
    const { list } = this;
    list.element.addEventListener("click", ({ target }) => {
      const item = list.itemAt(target);
      if (item && !list.isGhost(item)) this.#select(item);
    });
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };
    const keys = Object.entries(steps).map(([key, by]) => [key, () => this.step(by)]);
    list.element.addEventListener("keydown", onKeys(Object.fromEntries(keys)));
  }

  step(by) {
    const live = this.list.rows.filter((item) => !this.list.isGhost(item));
    const from = this.isSelectedGone && by > 0 ? this.#index - 1 : this.#index;
    const item = live[Math.max(0, Math.min(live.length - 1, from + by))];
    if (!item) return;
    this.#select(item);
    this.list.reveal(this.list.indexOf(item.key));
  }

  #select(item) {
    const isOther = item?.key !== this.selected?.key;
    this.selected = item;
    this.isSelectedGone = false;
    if (!isOther) return;
    this.#index = this.list.rows.filter((row) => !this.list.isGhost(row)).indexOf(item);
    this.#options.onSelect(item);
  }

  #tracked(items) {
    if (!this.selected) return items;
    const index = items.findIndex((item) => item.key === this.selected.key);
    this.isSelectedGone = index < 0;
    if (index >= 0) [this.selected, this.#index] = [items[index], index];
    return items;
  }

  #paint(row, item) {
    const { columns, onSelect } = this.#options;
    if (onSelect) setAttribute(row, "aria-selected", String(item.key === this.selected?.key));
    columns.forEach((column, index) => {
      const cell = row.children[index];
      if (column.text) setText(cell, column.text(item));
      if (column.tone) setAttribute(cell, "data-tone", column.tone(item));
      column.paint?.(cell, item);
    });
  }
}
