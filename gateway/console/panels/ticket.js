// A firm's order ticket, for the series at the board's cursor.

import { orderDoubts } from "../model/fairness.js";
import * as controls from "../ui/controls.js";
import { insisted } from "../ui/dialogs.js";
import { h, setAttribute, setText } from "../ui/dom.js";
import { attempt, refusalAt, say } from "../ui/notes.js";
import { capitalised } from "../ui/words.js";
import { statusText } from "./orders.js";
import { shownText } from "./quote_bar.js";
import { lockoutText } from "./risk.js";

const { button, enter, follow, form, labelled, prefill, select } = controls;
const TIMES_IN_FORCE = { day: "Day", gtc: "Till cancelled", ioc: "Immediate or cancel", fok: "Fill or kill" };

export function ticketPanel(desk, pit, board) {
  const fields = {
    side: select("Side", { buy: "Buy", sell: "Sell" }),
    qty: controls.qtyField("Quantity"),
    kind: select("Type", { limit: "Limit", market: "Market" }),
    price: controls.priceField("Limit price", pit),
    tif: select("Time in force", TIMES_IN_FORCE),
    expiry: controls.dateField("Expiry date"),
    stop: controls.priceField("Stop price", pit),
    account: controls.textField("Account", { placeholder: "None" }),
    openClose: select("Position", { "": "Not stated", open: "Open", close: "Close" }),
    capacity: select("Capacity", { customer: "Customer", broker_dealer: "Broker-dealer" }),
    route: select("If routed", { "": "As usual", bart: "To BART" }),
    id: controls.textField("Order id", { placeholder: "Automatic" }),
  };
  const { side, qty, kind, price, tif, expiry, stop, id } = fields;
  stop.placeholder = "None";
  fields.route.dataset.term = "BART";
  qty.value = "1";
  let series = null;
  const marketPrice = () => series?.quote[side.value === "buy" ? "ask" : "bid"];

  const send = () =>
    attempt(sendButton, async () => {
      if (!series) throw refusalAt(sendButton, "choose a series on the board first");
      const order = orderFrom(fields, series);
      const doubts = orderDoubts(order, series.quote, pit.settings);
      if (!(await insisted("Check the price", doubts, "Send it"))) return;
      const report = await desk.send(order);
      prefill(id, "");
      const outcome = report.duplicate ? "That id was sent before, so nothing new was entered" : report.ref;
      say(sendButton, `${outcome}: ${statusText(report)}, ${report.filled} of ${report.qty} filled`);
    });
  const sendButton = button("", send, { key: "Enter", kind: "primary.send" });

  const start = (chosen) => {
    [series, side.value] = [pit.selected, chosen];
    reprice();
    enter(qty);
  };
  // A stop belongs to one side of one series.
  const reprice = () => {
    prefill(price, marketPrice());
    prefill(stop, "");
  };
  expiry.addEventListener("input", () => expiry.value && (tif.value = "gtc"));
  tif.addEventListener("input", () => tif.value !== "gtc" && prefill(expiry, ""));
  side.addEventListener("input", () => follow(price, marketPrice()));
  board.onPick = (_, cell) => cell && start(cell.startsWith("ask") ? "buy" : "sell");

  const [name, shown] = [h("b"), h("span.detail.quiet")];
  const labels = Object.values(fields).map((field) => labelled(field.ariaLabel, field));
  // A phone shows the first row of fields, and the rest on request.
  const more = button("More", () => (more.ariaExpanded = String(more.ariaExpanded !== "true")), {
    kind: "more",
    "aria-expanded": "false",
  });
  const element = controls.panel(
    "ticket",
    "Order ticket",
    [name, shown, more],
    form("form.grid", send, ...labels, sendButton),
  );
  return {
    element,
    keys: { b: () => start("buy"), s: () => start("sell") },
    draw() {
      if (series !== pit.selected) {
        series = pit.selected;
        reprice();
      }
      // What the user has read is what he sends.
      if (!controls.isEngaged(element)) follow(price, marketPrice());
      const seriesName = series ? pit.nameOf(series.symbol) : "";
      const at = kind.value === "market" ? "market" : price.value || "…";
      const [held, risk] = [stop.value.trim() && `, stop ${stop.value}`, pit.risks.get(desk.user)];
      setText(name, seriesName);
      setText(shown, risk?.locked_out ? lockoutText(risk) : series && shownText(series.quote));
      setAttribute(shown, "data-tone", risk?.locked_out && "bad");
      setAttribute(price, "disabled", kind.value === "market");
      setAttribute(sendButton, "data-side", side.value);
      controls.setLabel(
        sendButton,
        `${capitalised(side.value)} ${qty.value} × ${seriesName} at ${at}${held}`,
      );
    },
  };
}

function orderFrom(
  { side, qty, kind, price, tif, expiry, stop, account, openClose, capacity, route, id },
  series,
) {
  const isLimit = kind.value === "limit";
  if (isLimit && !price.value.trim()) throw refusalAt(price, "give a limit price, or choose Market");
  return {
    type: "order",
    id: id.value.trim() || undefined,
    series: series.symbol,
    side: side.value,
    qty: controls.readQty(qty),
    price: isLimit ? price.value.trim() : undefined,
    tif: tif.value,
    expire_date: controls.readDate(expiry),
    stop: stop.value.trim() || undefined,
    account: account.value.trim() || undefined,
    open_close: openClose.value || undefined,
    capacity: capacity.value,
    route: route.value || undefined,
  };
}
