// Last sales.

import { button, isEngaged, panel } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { onKeys } from "../ui/keys.js";
import { attempt } from "../ui/notes.js";
import { Table } from "../ui/table.js";
import { numberText } from "../ui/words.js";
import { minor, newestFirst, priceColumn, seriesColumn, timeColumn, viaColumn } from "./columns.js";
import { bust, storyButton } from "./story.js";

export function tapePanel(desk, pit, board) {
  const qty = { width: "minmax(3ch, 0.2fr)", kind: "number", text: (trade) => numberText(trade.qty) };
  const table = new Table({
    ...newestFirst(pit.tape),
    label: "Last sales",
    hasTitles: false,
    empty: () => "No trades yet.",
    onSelect() {},
    columns: [minor(timeColumn), seriesColumn(pit), qty, priceColumn(), viaColumn(pit)],
  });
  table.list.element.addEventListener("click", ({ target }) => board.show(table.list.itemAt(target)?.series));

  const bustSelected = () =>
    table.selected && attempt(bustButton, () => bust(desk, pit, table.selected, bustButton));
  const bustButton = button("Bust", bustSelected, { key: "X" });
  const tools = [h("span.gap"), storyButton(desk, pit, table), desk.isStaff && bustButton];
  const element = panel("tape", "Tape", tools, table.element);
  if (desk.isStaff) element.addEventListener("keydown", onKeys({ x: bustSelected }));
  return {
    element,
    keys: { "Shift+t": () => table.focus() },
    draw: () => table.drawAtNewest(isEngaged(element)),
  };
}
