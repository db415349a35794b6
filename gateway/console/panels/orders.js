// A firm's own orders: cancel, replace, and move between PAR and BART.

import { orderDoubts } from "../model/fairness.js";
import { dateText } from "../model/symbols.js";
import * as controls from "../ui/controls.js";
import { confirmed, insisted } from "../ui/dialogs.js";
import { h, setAttribute, setText } from "../ui/dom.js";
import { onKeys } from "../ui/keys.js";
import { attempt, say } from "../ui/notes.js";
import { Table } from "../ui/table.js";
import { PLACES, capitalised, counted, numberText, reasonText } from "../ui/words.js";
import { minor, priceColumn, seriesColumn, sideColumn, textColumn } from "./columns.js";
import { storyButton } from "./story.js";

const { button, choices, enter, form, prefill } = controls;

export function statusText({ status, queue, reason, held, stop }) {
  if (held && status === "booked") return `Held (stop ${stop})`;
  const where = queue ? `On ${PLACES[queue]}` : capitalised(status);
  return reason ? `${where} (${reasonText(reason)})` : where;
}

export function ordersPanel(desk, pit) {
  const blotter = pit.orders;
  let tab = "all";
  const table = new Table({
    label: "Your orders",
    version: () => blotter.version,
    items: () => blotter.newestFirst().filter((order) => tab === "all" || order.leaves),
    empty: () => "No orders. Press B or S, or click a price on the board.",
    onSelect: (order) => bar.reset(order),
    columns: columns(pit),
  });
  const bar = orderBar(desk, pit, table);
  const tabs = choices("Orders shown", { all: "Recent", open: "Open" }, (name) => {
    tab = name;
    table.reset();
  });
  const cancelAll = button("Cancel all", () =>
    attempt(cancelAll, async () => {
      const question = `Every open order of ${desk.user} in ${pit.name} will be cancelled.`;
      if (!(await confirmed("Cancel all orders", question, "Cancel them"))) return;
      const { count } = await desk.send({ type: "cancel_all", class: pit.name });
      say(cancelAll, `Cancelled ${counted(count, "order")}`);
    }),
  );

  const tools = [tabs.element, h("span.gap"), cancelAll];
  const element = controls.panel("orders", "Orders", tools, table.element, bar.element);
  element.addEventListener("keydown", onKeys(bar.keys));
  return {
    element,
    keys: { o: () => table.focus() },
    draw() {
      table.draw();
      if (!controls.isEngaged(element) && !table.selected?.leaves) table.selectFirst();
      tabs.draw(tab, { open: blotter.openCount });
      bar.draw();
    },
  };
}

function orderBar(desk, pit, table) {
  const [qty, price] = [controls.qtyField("New total quantity"), controls.priceField("New limit price", pit)];
  const stop = controls.priceField("New stop price", pit);
  const summary = h("span.detail");
  const action = (label, options, command) => {
    const press = () => {
      const order = table.selected;
      if (!order) return;
      attempt(control, async () => {
        const made = await command(order, { series: order.series, order_id: order.order_id });
        if (!made) return;
        await desk.send(made);
        if (element.contains(document.activeElement)) table.list.element.focus();
      });
    };
    const control = button(label, press, options);
    return { control, press };
  };
  const replace = action("Replace", {}, async (order, names) => {
    const [total, at] = [controls.readQty(qty), price.value.trim() || undefined];
    const prices = { price: at, stop: order.held ? stop.value.trim() || order.stop : undefined };
    const isSame = at === (order.price ?? undefined) && (!order.held || prices.stop === order.stop);
    const doubts = isSame
      ? []
      : orderDoubts({ side: order.side, ...prices }, pit.quoteOf(order.series), pit.settings);
    return (
      (await insisted("Check the price", doubts, "Replace it")) && {
        type: "replace",
        ...names,
        qty: total,
        ...prices,
      }
    );
  });
  const cancel = action("Cancel", { key: "C" }, (_, names) => ({ type: "cancel", ...names }));
  const move = action("", { key: "M" }, (order) => ({
    type: "move",
    class: pit.name,
    ref: order.ref,
    to: other(order),
  }));
  const other = (order) => (order?.queue === "bart" ? "par" : "bart");

  const held = h("label", {}, h("span.quiet", {}, "stop"), stop);
  const fields = [h("span.quiet", {}, "Total"), qty, h("span.quiet", {}, "at"), price, held];
  const group = h("fieldset.bar", {}, fields, replace.control, h("span.gap"), move.control, cancel.control);
  const element = form(
    "form.work",
    replace.press,
    h("div.summary", {}, summary, storyButton(desk, pit, table)),
    group,
  );
  return {
    element,
    keys: { c: cancel.press, m: move.press, Enter: () => enter(qty) },
    reset(order) {
      prefill(qty, order?.qty);
      prefill(price, order?.price);
      prefill(stop, order?.stop);
    },
    draw() {
      const order = table.selected;
      const status = order && (table.isSelectedGone ? "no longer open" : statusText(order));
      const expiry = order?.expire_date && `till ${dateText(order.expire_date)}`;
      const parts = order
        ? [order.ref, status, expiry, order.account, order.order_id]
        : ["No order is selected."];
      setText(summary, parts.filter(Boolean).join(" · "));
      setAttribute(held, "hidden", !order?.held);
      // Disabling the field that is being typed in would take the text from under the user's hands.
      setAttribute(group, "disabled", !order?.leaves && !group.contains(document.activeElement));
      setAttribute(move.control, "hidden", order?.queue !== "par" && order?.queue !== "bart");
      setAttribute(move.control, "data-term", PLACES[other(order)]);
      controls.setLabel(move.control, `To ${PLACES[other(order)]}`);
    },
  };
}

function columns(pit) {
  return [
    minor(textColumn("Id", "minmax(0, 0.9fr)", (order) => order.order_id, "quiet")),
    sideColumn("Order", "qty"),
    seriesColumn(pit),
    priceColumn("Limit"),
    { title: "Filled", width: "4.6ch", kind: "number", text: ({ filled }) => numberText(filled) },
    { title: "Average", width: "7.8ch", kind: "number", text: (order) => order.avg_price },
    { ...textColumn("Status", "minmax(0, 1.6fr)", statusText), tone: ({ status }) => status },
  ];
}
