// The floor's terms. Whatever has `data-term` explains itself on hover and on focus.

import { h, setAttribute } from "./dom.js";
import { placeBeside } from "./notes.js";

const TERMS = {
  RAES: "The Retail Automatic Execution System. It fills customers' small orders at once, at the quote.",
  DPM: "The Designated Primary Market Maker, who keeps the crowd's quote and works the queues.",
  PAR: "The crowd's terminal. An order that RAES does not execute waits here to be filled by hand.",
  BART: "The terminal in a firm's booth. The firm can have its routed orders wait here instead of on PAR.",
  "Live Ammo": "A queue on the DPM's screen. One switch has RAES fill its orders, even past the size shown.",
  Book: "Customers' limit orders that wait for their price. At any price, they trade before the wheel.",
  Trigger: "A booked order that a new quote reaches trades at once. Makers then claim the other side.",
  Wheel: "It names the makers on the other side of each automatic execution, in turn, by their shares.",
  Spoke:
    "One percent of a maker's share. Each revolution gives him a set number of contracts for each spoke.",
  Wedge: "The most spokes that a maker gets in a row, before the wheel passes to the next maker.",
  "Firm for": "The size and price shown when the order arrived. The crowd has 30 seconds to honour them.",
  Away: "The best price at other exchanges. RAES does not execute an order at a worse one.",
  "Reroute period": "It starts when a quote's size is used up. Until it ends, orders go to a queue.",
  Standing: "A maker's contracts from the wheel, less his due, over all days. Below 0, the wheel owes him.",
};
const BY_LOWER_CASE = new Map(Object.keys(TERMS).map((name) => [name.toLowerCase(), name]));
const ANY_TERM = new RegExp(`\\b((?:${Object.keys(TERMS).join("|")})s?)\\b`, "i");
// So that a pointer on its way elsewhere opens nothing.
const HOVER_MS = 350;

/** The first term in a text, if it has one. */
export function termIn(text) {
  const word = ANY_TERM.exec(text)?.[1].toLowerCase();
  return BY_LOWER_CASE.get(word) ?? BY_LOWER_CASE.get(word?.slice(0, -1));
}

/** Our own text as nodes, each term in it reachable by the keyboard. */
export function withTerms(text = "") {
  const term = (word) => h("span.term", { tabindex: 0, "data-term": termIn(word) }, word);
  return text.split(ANY_TERM).flatMap((part, index) => (index % 2 ? term(part) : part || []));
}

export function setTextWithTerms(element, text) {
  if (element.textContent !== text) element.replaceChildren(...withTerms(text));
}

const tip = h("div.tip", { id: "tip", role: "tooltip" });
let [explaining, timer] = [null, 0];

function show(element) {
  hide();
  const name = element.dataset.term;
  if (!name || !element.isConnected) return;
  explaining = element;
  tip.replaceChildren(h("b", {}, `${name}. `), TERMS[name]);
  (element.closest("dialog, header, main") ?? document.body).append(tip);
  placeBeside(element, tip);
  setAttribute(element, "aria-describedby", tip.id);
}

function hide() {
  clearTimeout(timer);
  if (explaining) setAttribute(explaining, "aria-describedby", null);
  explaining = null;
  tip.remove();
}

addEventListener("pointerover", ({ target, pointerType }) => {
  const element = target.closest("[data-term]");
  if (pointerType === "touch" || element === explaining) return;
  if (explaining !== document.activeElement) hide();
  clearTimeout(timer);
  if (element) timer = setTimeout(() => show(element), HOVER_MS);
});
// A click on a control is work, and a tap on a word is a question.
addEventListener(
  "focusin",
  ({ target }) => target.matches(".term, [data-term]:focus-visible") && show(target),
);
for (const type of ["focusout", "keydown"]) addEventListener(type, hide, true);
addEventListener("pointerdown", ({ target }) => target.matches(".term") || hide(), true);
