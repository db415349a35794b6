// The story of an order or a trade: each step, its time, and the rule that decided.

import { button } from "../ui/controls.js";
import { confirmed, openDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { onKeys } from "../ui/keys.js";
import { attempt, say } from "../ui/notes.js";
import { capitalised, dayText, exactTimeText, numberText, orderText } from "../ui/words.js";

// All that someone who was no party to a trade can be told of it.
const RULES = {
  wheel: ["O2", "RAES executed it at the quote, and the wheel named the makers."],
  book: ["O2", "An order met one that was waiting in the book, at the booked price."],
  manual: ["L2", "The crowd filled a waiting order by hand."],
  trigger: ["T1", "The crowd's quote reached a booked order, which traded at its limit."],
};

/** The button for a table's selected row, which has a `ref` or a `trade_id`. `I` presses it from within `element`. */
export function storyButton(desk, pit, table) {
  const press = () => {
    const item = table.selected;
    if (item)
      attempt(control, () => (item.trade_id ? tellTrade(desk, pit, item) : tellOrder(desk, pit, item)));
  };
  const control = button("Story", press, { key: "I" });
  table.list.element.addEventListener("keydown", onKeys({ i: press }));
  table.list.element.addEventListener(
    "dblclick",
    ({ target }) => table.list.itemAt(target) && !target.matches("button") && press(),
  );
  return control;
}

/** Asks first. Resolves to whether the trade was busted. */
export async function bust(desk, pit, trade, control) {
  const question = `${tradeText(pit, trade)} will be taken back for both sides, and the tape told.`;
  if (!(await confirmed(`Bust ${trade.trade_id}`, question, "Bust the trade"))) return false;
  await desk.send({ type: "bust", class: pit.name, trade_id: trade.trade_id });
  say(control, `Busted ${trade.trade_id}`);
  return true;
}

const tradeText = (pit, { qty, series, price }) => `${numberText(qty)} ${pit.nameOf(series)} at ${price}`;

async function tellOrder(desk, pit, { ref }) {
  openDialog("story", `Story of ${ref}`, h("div.steps", { tabindex: 0 }, await orderSteps(desk, pit, ref)));
}

async function tellTrade(desk, pit, item) {
  const { trade_id: id } = item;
  const [trade, busting] = [pit.tape.get(id) ?? item, pit.tape.get(`${id} bust`)];
  const fills = [...(pit.parties.get(id)?.fills.values() ?? [])];
  const refs = new Set([item.ref, ...fills.map((fill) => fill.ref)].filter(Boolean));
  const orders = await Promise.all([...refs].map((ref) => orderSteps(desk, pit, ref)));

  const [rule, text] = RULES[item.trigger ? "trigger" : trade.via] ?? ["", ""];
  const parties = fills.map(
    ({ user, side, qty }) => `${user} ${side === "buy" ? "bought" : "sold"} ${numberText(qty)}`,
  );
  const steps = [{ ts: trade.ts, rule, text, aside: parties.join(", ") }];
  if (busting) steps.push({ ts: busting.ts, rule: "X1", text: "Staff took the trade back." });

  const bustButton = button("Bust", () =>
    attempt(bustButton, async () => (await bust(desk, pit, trade, bustButton)) && dialog.close()),
  );
  const dialog = openDialog(
    "story",
    `Story of ${id}`,
    h("div.steps", { tabindex: 0 }, h("h3", {}, tradeText(pit, trade)), stepList(steps), orders.flat()),
    desk.isStaff && !busting && h("fieldset.bar.live", {}, bustButton),
  );
}

async function orderSteps(desk, pit, ref) {
  const { steps, incomplete, next } = await desk.send({ type: "get_story", class: pit.name, ref });
  const first = steps[0]?.report;
  const title = first ? `${ref} · ${first.firm} · ${orderText(pit, { ...first, leaves: first.qty })}` : ref;
  const contraText = (contra = []) => contra.map(({ user, qty }) => `${user} ${numberText(qty)}`).join(", ");
  return [
    h("h3", {}, title),
    incomplete && h("p.quiet", {}, "Its first steps are older than the history that the venue keeps."),
    stepList(
      steps.map((step) => ({ ...step, aside: step.contra?.length && `With ${contraText(step.contra)}` })),
    ),
    next &&
      h("p.quiet", {}, `These are its first ${numberText(steps.length)} steps. raes story prints them all.`),
  ];
}

function stepList(steps) {
  const spansDays = new Set(steps.map(({ ts }) => dayText(ts))).size > 1;
  const line = ({ ts, rule, text, aside }) =>
    h(
      "li",
      {},
      h("time.quiet", { datetime: ts }, `${spansDays ? `${dayText(ts)} ` : ""}${exactTimeText(ts)}`),
      h("b", { title: "The rule's number in docs/rules.md" }, rule),
      h("span", {}, capitalised(text), aside && h("span.aside", {}, aside)),
    );
  return h("ol", {}, steps.map(line));
}
