// Works the selected order: fill, book or move.

import { bookedAhead, duePrice, fillDoubts } from "../model/fairness.js";
import {
  button,
  enter,
  follow,
  form,
  prefill,
  priceField,
  qtyField,
  readQty,
  select,
} from "../ui/controls.js";
import { insisted } from "../ui/dialogs.js";
import { h, setAttribute, setOptions, setText } from "../ui/dom.js";
import { attempt, refusalAt, say } from "../ui/notes.js";
import { PLACES, numberText, orderText } from "../ui/words.js";
import { awayText, pairText } from "./quote_bar.js";
import { storyButton } from "./story.js";

// Splits a fill evenly among those logged on. No user's id is empty.
const CROWD = "";
const MOST_NAMED = 5;

export function fillBar(desk, pit, table) {
  const [qty, price, contra] = [qtyField("Fill quantity"), priceField("Fill price", pit), select("Contra")];
  const [summary, prices, ahead] = [h("span.detail"), h("span.quiet"), h("span.detail.ahead")];

  const work = (control, send) => () => {
    const order = table.selected;
    if (!order) return;
    attempt(control, async () => {
      const outcome = await send(order, { class: pit.name, ref: order.ref });
      if (!outcome) return;
      say(control, outcome);
      const hasFocus = element.contains(document.activeElement);
      table.doneWith(order);
      if (hasFocus) table.list.element.focus();
    });
  };
  const fillButton = button("Fill", () => fill(), { key: "F", kind: "primary" });
  const fill = work(fillButton, async (order, fields) => {
    const [count, at] = [readQty(qty), price.value.trim()];
    if (!at) throw refusalAt(price, "give the price of the fill");
    const parts = contra.value === CROWD ? split(count, pit.wheel, contra) : { [contra.value]: count };
    const doubts = fillDoubts(order, at, pit.quoteOf(order.series), pit.settings);
    if (!(await insisted(`Check the fill of ${order.ref}`, doubts, `Fill at ${at}`))) return null;
    const answer = await desk.send({ type: "manual_fill", ...fields, price: at, contra: parts });
    const booked = answer.from_book ? `, ${answer.from_book} of them from the book at its prices` : "";
    return `Filled ${count} of ${order.ref} at ${at}${booked}`;
  });
  const moves = [
    ["book", "Book", "B"],
    ["par", "To PAR", "P"],
    ["live_ammo", "To Live Ammo", "A"],
  ].map(([to, label, key]) => {
    const control = button(label, () => press(), {
      key,
      "data-term": to !== "book" && PLACES[to],
      title: to === "book" && "Book the order",
    });
    const press = work(control, async (order, fields) => {
      await desk.send({ type: "move", ...fields, to });
      return `Moved ${order.ref} to ${to === "book" ? "the book" : PLACES[to]}`;
    });
    return { to, key, control, press };
  });

  const controls = h(
    "fieldset.bar",
    {},
    [qty, h("span.quiet", {}, "at"), price, h("span.quiet", {}, "with"), contra, fillButton, h("span.gap")],
    moves.map((move) => move.control),
  );
  const element = form(
    "form.work",
    fill,
    h("div.summary", {}, summary, storyButton(desk, pit, table)),
    h("div.summary", {}, prices, ahead),
    controls,
  );

  const suggest = (set) => {
    const order = table.selected;
    set(qty, order?.leaves);
    set(price, order && duePrice(order, pit.quoteOf(order.series), pit.settings));
  };
  return {
    element,
    reset: () => suggest(prefill),
    keys: {
      f: fill,
      Enter: () => enter(qty),
      ...Object.fromEntries(moves.map((move) => [move.key.toLowerCase(), move.press])),
    },
    draw(isInUse) {
      const order = table.selected;
      // What the user has read is what he sends.
      if (!isInUse) suggest(follow);
      setOptions(contra, contraOptions(desk, pit.wheel));
      setAttribute(controls, "disabled", !order);
      setText(summary, order ? describe(order, pit, table.isSelectedGone) : "No order is selected.");
      setText(prices, order && pricesText(pit.quoteOf(order.series)));
      setText(ahead, order && aheadText(order, pit, Number(qty.value), price.value));
      if (ahead.title !== ahead.textContent) ahead.title = ahead.textContent;
      for (const { to, control } of moves) {
        setAttribute(control, "disabled", order?.place === to || order?.place === "book");
      }
    },
  };
}

function describe(order, pit, isGone) {
  return `${order.ref} · ${orderText(pit, order)} · ${isGone ? "no longer here: ↓ for the next" : order.firm}`;
}

const pricesText = (quote) =>
  [`Crowd ${pairText(quote?.crowd)}`, awayText(quote)].filter(Boolean).join(" · ");

function aheadText(order, pit, qty, price) {
  const booked = bookedAhead(order, pit.orders.bookedIn(order.series), qty, price);
  if (!booked.length) return "";
  const named = booked
    .slice(0, MOST_NAMED)
    .map((one) => `${numberText(one.gives)} at ${one.price} (${one.ref})`);
  const more = booked.length > MOST_NAMED ? ` and ${numberText(booked.length - MOST_NAMED)} more` : "";
  return `${pit.settings.customer_first ? "Book first" : "Passes the book"}: ${named.join(", ")}${more}`;
}

function contraOptions(desk, wheel) {
  const own = desk.user in wheel.makers ? [desk.unit ?? desk.user] : [];
  const names = new Set([...own, ...Object.entries(wheel.makers).map(([maker, unit]) => unit ?? maker)]);
  return [...[...names].map((name) => [name, name]), [CROWD, "The crowd"]];
}

function split(qty, wheel, control) {
  const names = Object.keys(wheel.spokes);
  if (!names.length) throw refusalAt(control, "nobody is logged on: choose a maker");
  const part = (index) => Math.floor(qty / names.length) + Number(index < qty % names.length);
  return Object.fromEntries(names.slice(0, qty).map((name, index) => [name, part(index)]));
}
