// Edits the crowd's quote in place, over its row. Only the fields that the user changed are sent.

import { quoteDoubts } from "../model/fairness.js";
import { button, follow, form, isEdited, prefill, priceField, qtyField, readQty } from "../ui/controls.js";
import { insisted } from "../ui/dialogs.js";
import { h, setAttribute, setStyle } from "../ui/dom.js";
import { ROW_PX } from "../ui/list.js";
import { attempt } from "../ui/notes.js";
import { CELLS } from "./board_rows.js";

const LABELS = { bid_size: "Bid size", bid: "Bid", ask: "Ask", ask_size: "Ask size" };

export class QuoteEditor {
  series = null;
  keys = { Enter: () => this.open("bid") };
  #desk;
  #pit;
  #list;
  #fields = {};
  #send = button("Send", () => this.send(), { kind: "primary.status" });
  #element;
  #row;

  constructor(desk, pit, list) {
    [this.#desk, this.#pit, this.#list] = [desk, pit, list];
    const cells = CELLS.map((cell) => {
      const isSize = cell.endsWith("size");
      const field = (this.#fields[cell] = (isSize ? qtyField : priceField)(LABELS[cell], pit));
      return h("span.stepper", {}, field, isSize ? [] : [stepButton(field, -1), stepButton(field, 1)]);
    });
    this.#element = form("form.half.editor", () => this.send(), ...cells, this.#send);
    this.#row = h("div", { role: "row" }, h("div", { role: "gridcell" }, this.#element));
    this.#element.ariaLabel = "Edit the quote";
    this.#element.addEventListener("keydown", (event) => event.key === "Escape" && this.close());
  }

  open(cell) {
    const series = this.#pit.selected;
    if (!series || !this.#desk.isLive) return;
    if (series !== this.series) {
      this.series = series;
      for (const name of CELLS) prefill(this.#fields[name], this.#current(name));
      setAttribute(this.#element, "class", `half editor ${series.kind}`);
      this.#list.canvas.append(this.#row);
      this.#list.pinned = series.row.key;
      this.draw();
    }
    this.#list.reveal(this.#list.indexOf(series.row.key));
    (this.#fields[cell] ?? this.#list.element).focus({ preventScroll: true });
  }

  /** Move the whole quote by a tick. The focus stays on the board, so the key can be pressed again. */
  shift(direction) {
    this.open();
    if (!this.series) return;
    const { bid, ask } = this.#fields;
    for (const field of [bid, ask]) if (field.value || isEdited(field)) field.stepBy(direction);
    this.#send.focus({ preventScroll: true });
  }

  close() {
    if (!this.series) return;
    const hadFocus = this.#element.contains(document.activeElement);
    this.series = this.#list.pinned = null;
    this.#row.remove();
    if (hadFocus) this.#list.element.focus({ preventScroll: true });
  }

  send() {
    const { series } = this;
    return attempt(this.#send, async () => {
      const changes = this.#changes();
      const doubts = quoteDoubts(changes, series.quote, this.#pit.settings);
      if (!(await insisted(`Check the quote for ${this.#pit.nameOf(series.symbol)}`, doubts, "Send it")))
        return;
      await this.#desk.send({ type: "refresh", series: series.symbol, ...changes });
      if (this.series === series) this.close();
    });
  }

  draw() {
    if (!this.series) return;
    setStyle(this.#element, "top", `${this.#list.indexOf(this.series.row.key) * ROW_PX}px`);
    for (const cell of CELLS) follow(this.#fields[cell], this.#current(cell));
  }

  #current(cell) {
    return this.series.quote.crowd[cell] || "";
  }

  #changes() {
    const changes = {};
    for (const side of ["bid", "ask"]) {
      const [price, size] = [this.#fields[side], this.#fields[`${side}_size`]];
      const text = price.value.trim();
      if (isEdited(price)) changes[side] = text || "0";
      const needsSize = isEdited(size) || !this.#current(side);
      if (text && Number(text) !== 0 && needsSize) changes[`${side}_size`] = readQty(size);
    }
    return changes;
  }
}

function stepButton(field, direction) {
  const label = `${direction > 0 ? "Raise" : "Lower"} ${field.ariaLabel.toLowerCase()}`;
  const onclick = () => field.stepBy(direction);
  const onmousedown = (event) => event.preventDefault();
  const attributes = { type: "button", tabindex: -1, "aria-label": label, onclick, onmousedown };
  return h(direction > 0 ? "button.up" : "button.down", attributes, direction > 0 ? "+" : "−");
}
