// The quote board: calls and puts by expiry and strike, with a cursor on one series.

import { moneyness } from "../model/chain.js";
import { rowFilter } from "../model/filter.js";
import { enter, panel, prefill, select, textField } from "../ui/controls.js";
import { h, setOptions, setText } from "../ui/dom.js";
import { onKeys } from "../ui/keys.js";
import { List } from "../ui/list.js";
import { counted, numberText } from "../ui/words.js";
import { buildRow, paintRow, titles } from "./board_rows.js";
import { quoteBar } from "./quote_bar.js";
import { QuoteEditor } from "./quote_editor.js";

export class Board {
  /** Called with a series and the cell clicked in it, such as "bid". */
  onPick = () => {};
  #pit;
  #list;
  #editor;
  #bar;
  #filter = textField("Filter the board", { type: "search", placeholder: "Filter: jan 45-55" });
  #expiry = select("Expiry");
  #count = h("span.quiet");
  #topExpiry = h("b");
  #expiries = [];
  #shownCount = 0;
  #hasScrolled = false;

  constructor(desk, pit) {
    this.#pit = pit;
    const list = (this.#list = new List({
      label: "Quotes",
      version: () => pit.chain.version,
      items: () => this.#rows(),
      build: () => buildRow(desk.isStaff),
      paint: (row, item) => paintRow(row, item, pit),
      empty: () => (pit.chain.series.size ? "No series matches the filter." : "No series is quoted yet."),
    }));
    this.#editor = desk.isStaff ? new QuoteEditor(desk, pit, list) : null;
    this.#bar = quoteBar(desk, pit, this.#editor);
    const tools = [this.#filter, this.#expiry, this.#count];
    const heads = titles(desk.isStaff, this.#topExpiry);
    this.element = panel("board", "Quote board", tools, heads, list.box, this.#bar.element);
    this.keys = { "/": () => enter(this.#filter), Escape: () => this.focus(), ...this.#bar.keys };
    this.#listen();
  }

  focus() {
    this.#list.element.focus({ preventScroll: true });
  }

  /** Put the cursor on a series, dropping a filter that hides it. */
  show(symbol) {
    const series = this.#pit.chain.series.get(symbol);
    if (!series) return;
    this.#list.refresh();
    if (this.#list.indexOf(series.row.key) < 0) {
      for (const field of [this.#filter, this.#expiry]) prefill(field, "");
      this.#list.reset();
    }
    this.#select(series);
    const index = this.#list.indexOf(series.row.key);
    const offset = index - this.#list.first;
    this.#list.reveal(index, { centre: offset < 0 || offset >= this.#list.pageRows });
  }

  draw() {
    const [list, pit] = [this.#list, this.#pit];
    if (pit.selected && !pit.chain.series.has(pit.selected.symbol)) this.#select(null);
    list.draw(() => (!this.#hasScrolled || !pit.selected) && this.#start());
    list.setActive(pit.selected?.row.key);
    this.#editor?.draw();
    this.#bar.draw();

    const top = list.rows[list.first];
    setText(this.#topExpiry, top && (top.group ?? top).title);
    setOptions(this.#expiry, [["", "All expiries"], ...this.#expiries]);
    const total = pit.chain.series.size;
    const part = this.#shownCount < total ? `${numberText(this.#shownCount)} of ` : "";
    setText(this.#count, `${part}${numberText(total)} series`);
  }

  #listen() {
    const list = this.#list;
    for (const field of [this.#filter, this.#expiry]) field.addEventListener("input", () => this.#refilter());
    this.#filter.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== "ArrowDown") return;
      event.preventDefault();
      this.focus();
    });
    list.element.addEventListener("click", (event) => this.#clicked(event));
    const keys = {
      ArrowDown: () => this.#move(1),
      ArrowUp: () => this.#move(-1),
      PageDown: () => this.#move(list.pageRows),
      PageUp: () => this.#move(-list.pageRows),
      End: () => this.#move(Infinity),
      Home: () => this.#move(-Infinity),
      ArrowLeft: () => this.#move(0, "C"),
      ArrowRight: () => this.#move(0, "P"),
      ...this.#editor?.keys,
    };
    list.element.addEventListener("keydown", onKeys(keys));
  }

  #rows() {
    const matches = rowFilter(this.#filter.value);
    const expiries = this.#pit.chain.expiries();
    const only = expiries.find((group) => group.key === this.#expiry.value);
    const label = ({ root, title }) => (root === this.#pit.name ? title : `${title} ${root}`);
    this.#expiries = expiries.map((group) => [group.key, label(group)]);
    this.#shownCount = 0;
    return expiries.flatMap((group) => {
      const rows = only && only !== group ? [] : group.rows.filter(matches);
      for (const row of rows) this.#shownCount += Number("C" in row) + Number("P" in row);
      const days = (Date.parse(group.expiry) - Date.parse(this.#pit.tradingDate)) / 86_400_000;
      const heading = {
        key: group.key,
        title: group.title,
        text: `${label(group)} · ${counted(days, "day")}`,
      };
      return rows.length ? [heading, ...rows] : [];
    });
  }

  #refilter() {
    this.#list.reset();
    const { selected } = this.#pit;
    const kind = /(?:^|[\s\d])([cp])(?:alls?|uts?|\d{8})?(?:\s|$)/i
      .exec(this.#filter.value)?.[1]
      .toUpperCase();
    const isShown = selected && this.#list.indexOf(selected.row.key) >= 0;
    this.#moveTo(isShown ? selected.row : this.#list.rows[1], kind ?? selected?.kind);
  }

  /** Open at the money, where the trading is. */
  #start() {
    const { rows } = this.#list;
    if (rows.length < 2) return;
    const nearest = rows[1].group.rows.filter((row) => rows.includes(row));
    const row = nearest.find((one) => moneyness(one) <= 0) ?? nearest[0];
    if (!this.#pit.selected) this.#select(row.C ?? row.P);
    if (!this.#hasScrolled) this.#list.reveal(rows.indexOf(this.#pit.selected.row), { centre: true });
    this.#hasScrolled = true;
  }

  #move(by, kind = this.#pit.selected?.kind) {
    const rows = this.#list.rows.filter((row) => row.group && !this.#list.isGhost(row));
    const index = rows.indexOf(this.#pit.selected?.row) + by;
    this.#moveTo(rows[Math.max(0, Math.min(rows.length - 1, index))], kind);
  }

  #moveTo(row, kind) {
    this.#select(row ? (row[kind] ?? row.C ?? row.P) : null);
    if (!row) return;
    const index = this.#list.rows.indexOf(row);
    // The first strike brings its expiry's heading into view.
    if (!this.#list.rows[index - 1].group) this.#list.reveal(index - 1);
    this.#list.reveal(index);
  }

  #select(series) {
    if (series !== this.#pit.selected) this.#editor?.close();
    this.#pit.selected = series;
  }

  #clicked({ target, detail }) {
    const series = this.#list.itemAt(target)?.[target.closest("[data-kind]")?.dataset.kind];
    if (!series) return;
    const [wasSelected, cell] = [series === this.#pit.selected, target.closest("[data-cell]")?.dataset.cell];
    this.#select(series);
    if (target.matches("button")) {
      if (detail < 2) this.#bar.refresh(series, target);
    } else if (wasSelected && cell) this.#editor?.open(cell);
    this.onPick(series, cell);
  }
}
