// Under the board: the series at the cursor in full, and the DPM's controls for it.

import { button } from "../ui/controls.js";
import { h, setText } from "../ui/dom.js";
import { explained, say } from "../ui/notes.js";

export function quoteBar(desk, pit, editor) {
  const [name, detail] = [h("b"), h("span.detail")];
  const element = h("div.bar", {}, name, detail);
  const draw = () => {
    const { selected } = pit;
    setText(name, selected && pit.nameOf(selected.symbol));
    setText(detail, selected && describe(selected, pit.isStaff));
  };
  if (!editor) return { element, draw };

  const refresh = (series, control) =>
    explained(control, async () => {
      if (editor.series === series) return editor.send();
      await desk.send({ type: "refresh", series: series.symbol });
      say(refreshButton, `Refreshed ${pit.nameOf(series.symbol)}`);
    });
  const refreshSelected = () => pit.selected && refresh(pit.selected, refreshButton);
  const refreshButton = button("Refresh", refreshSelected, { key: "R", kind: "primary" });
  const [down, up] = [() => editor.shift(-1), () => editor.shift(1)];
  element.append(
    h("button", { onclick: down, title: "Lower bid and ask by a tick (−)" }, "−", h("span.wide", {}, "tick")),
    h("button", { onclick: up, title: "Raise bid and ask by a tick (+)" }, "+", h("span.wide", {}, "tick")),
    button("Edit", () => editor.open("bid")),
    refreshButton,
  );
  return { element, draw, refresh, keys: { r: refreshSelected, "-": down, "+": up, "=": up } };
}

export function shownText({ bid, bid_size, ask, ask_size }) {
  return `${bid ? `${bid_size} × ${bid}` : "no bid"} / ${ask ? `${ask} × ${ask_size}` : "no ask"}`;
}

export const pairText = ({ bid, ask } = {}) => `${bid ?? "–"} / ${ask ?? "–"}`;
export const awayText = (quote) => quote?.away && `away ${pairText(quote.away)}`;

function describe({ symbol, quote }, isStaff) {
  const { crowd } = quote;
  const isBookBetter = quote.bid !== crowd.bid || quote.ask !== crowd.ask;
  const others = [awayText(quote), isStaff && isBookBetter ? `crowd ${pairText(crowd)}` : symbol];
  return [shownText(quote), ...others].filter(Boolean).join(" · ");
}
