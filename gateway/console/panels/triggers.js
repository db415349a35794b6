// The Trigger endorsement screen. A maker can only claim.

import { button, enter, form, isEngaged, panel, prefill, qtyField, readQty, select } from "../ui/controls.js";
import { confirmed } from "../ui/dialogs.js";
import { h, setAttribute, setOptions, setText } from "../ui/dom.js";
import { onKeys } from "../ui/keys.js";
import { attempt, say } from "../ui/notes.js";
import { Table } from "../ui/table.js";
import { capitalised, sideText } from "../ui/words.js";
import { minor, priceColumn, seriesColumn, sideColumn, textColumn } from "./columns.js";
import { storyButton } from "./story.js";

export function triggersPanel(desk, pit) {
  const [maker, qty] = [select("Claiming maker"), qtyField("Claim quantity")];
  const atPrice = h("input", { type: "checkbox" });
  const table = new Table({
    label: "Trigger items",
    version: () => pit.triggersVersion,
    items: () => [...pit.triggers.values()],
    empty: () => "No Trigger item is open.",
    onSelect(item) {
      prefill(qty, item?.qty);
      atPrice.checked = false;
    },
    columns: columns(pit),
  });

  /** `fields` resolves to what the command adds, or to null if the user thinks better of it. */
  function action(type, done, options, fields = () => ({})) {
    const press = () => {
      const item = table.selected;
      if (!item) return;
      attempt(control, async () => {
        const more = await fields(item);
        if (!more) return;
        await desk.send({ type, class: pit.name, trigger: item.trigger, ...more });
        say(control, `${item.trigger} ${done}`);
        const hasFocus = element.contains(document.activeElement);
        if (type === "endorse" || type === "void") table.doneWith(item);
        if (hasFocus) table.list.element.focus();
      });
    };
    const control = button(capitalised(type), press, options);
    return { control, press };
  }

  const claim = action("claim", "claimed", {}, () => ({
    qty: readQty(qty),
    ...(desk.isStaff && { maker: maker.value }),
  }));
  const announce = action("announce", "announced", { key: "A" });
  const endorse = action("endorse", "endorsed", { key: "E", kind: "primary" }, () => ({
    dpm_at_price: atPrice.checked,
    // The committee has no share of its own, so it names who gets it.
    ...(atPrice.checked && desk.role === "admin" && { maker: maker.value }),
  }));
  const bust = action("void", "voided", { key: "V" }, async (item) => {
    const trade = `${sideText(item.side, item.qty)} ${pit.nameOf(item.series)} at ${item.price}`;
    const question = `${trade} will be busted, and the customer and the tape told.`;
    return (await confirmed(`Void ${item.trigger}`, question, "Void the trade")) ? {} : null;
  });

  const share = h(
    "label",
    { title: "The DPM was at this price first, and takes his share" },
    atPrice,
    "DPM at price",
  );
  const controls = h(
    "fieldset.bar",
    {},
    form("form.bar", claim.press, desk.isStaff && maker, qty, claim.control),
    desk.isStaff ? [h("span.gap"), announce.control, share, endorse.control, bust.control] : [],
  );
  const count = h("b.count");
  const element = panel(
    "triggers",
    "Trigger",
    [count, h("span.gap"), storyButton(desk, pit, table)],
    table.element,
    controls,
  );
  const staffKeys = { a: announce.press, e: endorse.press, v: bust.press };
  element.addEventListener("keydown", onKeys({ c: () => enter(qty), ...(desk.isStaff && staffKeys) }));
  return {
    element,
    keys: { t: () => table.focus() },
    draw() {
      table.draw(isEngaged(element));
      setText(count, pit.triggers.size || "");
      setAttribute(controls, "disabled", !table.selected);
      const makers = Object.keys(pit.wheel.makers).map((name) => [name, name]);
      setOptions(maker, makers);
    },
  };
}

function columns(pit) {
  const claims = (item) =>
    Object.entries(item.claims)
      .map(([maker, qty]) => `${maker} ${qty}`)
      .join(", ") || "None: to the wheel";
  return [
    minor(textColumn("Item", "minmax(60px, 0.5fr)", (item) => item.trigger, "quiet")),
    sideColumn("Booked", "qty"),
    seriesColumn(pit),
    priceColumn("Price"),
    { title: "State", width: "9.6ch", text: ({ state }) => capitalised(state), tone: ({ state }) => state },
    textColumn("Claims", "minmax(0, 1.6fr)", claims),
  ];
}
