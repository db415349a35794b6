// A maker's own parts of trades.

import { isEngaged, panel } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { Table } from "../ui/table.js";
import {
  minor,
  newestFirst,
  priceColumn,
  seriesColumn,
  sideColumn,
  textColumn,
  timeColumn,
  viaColumn,
} from "./columns.js";
import { storyButton } from "./story.js";

export function allocationsPanel(desk, pit) {
  const table = new Table({
    ...newestFirst(pit.allocations),
    label: "Your allocations",
    empty: () => "Nothing has been allocated to you lately.",
    onSelect() {},
    columns: [
      timeColumn,
      sideColumn("You", "qty"),
      seriesColumn(pit),
      priceColumn("Price"),
      viaColumn(pit),
      minor(textColumn("Trade", "minmax(0, 1fr)", (allocation) => allocation.trade_id, "quiet")),
    ],
  });
  const element = panel(
    "allocations",
    "Allocations",
    [h("span.gap"), storyButton(desk, pit, table)],
    table.element,
  );
  return { element, keys: { o: () => table.focus() }, draw: () => table.drawAtNewest(isEngaged(element)) };
}
