// What staff must know of: orders past their 30 seconds, and fills worse than the firm quote.

import { button, panel } from "../ui/controls.js";
import { h, setText } from "../ui/dom.js";
import { Table } from "../ui/table.js";
import { orderText, reasonText } from "../ui/words.js";
import { newestFirst, textColumn, timeColumn } from "./columns.js";

export function alertsPanel(pit) {
  const table = new Table({
    ...newestFirst(pit.alerts),
    label: "Alerts",
    hasTitles: false,
    empty: () => "No alerts.",
    columns: [
      timeColumn,
      { width: "14ch", text: ({ kind }) => `▲ ${reasonText(kind)}`, tone: () => "bad" },
      textColumn("", "minmax(0, 1fr)", (alert) => describe(pit, alert)),
    ],
  });
  const count = h("b.count");
  const clear = button("Clear", () => pit.alerts.clear());
  return {
    element: panel("alerts", "Alerts", [count, h("span.gap"), clear], table.element),
    draw() {
      table.draw();
      setText(count, pit.alerts.size || "");
    },
  };
}

function describe(pit, { kind, ref, order }) {
  if (kind === "close_waiting") return "The day will close once the open Trigger items are dealt with";
  const subject = order ? `${ref}, ${orderText(pit, order)},` : ref;
  if (kind === "overdue") return `${subject} has waited 30 seconds`;
  if (kind === "firm_quote")
    return `${subject} was filled worse than ${order?.firm_price ?? "its firm price"}`;
  return subject;
}
