// The classes: a tab for each that the page follows, and a finder for any.

import { button, choices, textField } from "../ui/controls.js";
import { keepDrawn, openDialog } from "../ui/dialogs.js";
import { h, setAttribute, setText } from "../ui/dom.js";
import { Table } from "../ui/table.js";
import { numberText } from "../ui/words.js";
import { textColumn } from "./columns.js";

export function classTabs(desk) {
  const nav = h("nav");
  const find = button("Find", () => openFinder(desk), { key: "K", kind: "find" });
  const elsewhere = find.appendChild(h("b.count", { title: "Other classes that need you" }));
  let [names, chosen, tabs] = ["", null, null];
  const draw = () => {
    const followed = [...desk.pits.keys()];
    if (!tabs || names !== followed.join("\n")) {
      [names, chosen] = [followed.join("\n"), null];
      tabs = choices("Classes", new Map(followed.map((name) => [name, name])), (name) => desk.open(name));
      nav.replaceChildren(tabs.element);
    }
    tabs.draw(desk.pit?.name, Object.fromEntries(followed.map((name) => [name, desk.workIn(name)])));
    if (chosen !== desk.pit) nav.querySelector("[aria-pressed=true]")?.scrollIntoView({ block: "nearest" });
    chosen = desk.pit;
    setAttribute(find, "hidden", desk.classes.length === followed.length);
    const count = desk.needs.size - followed.filter((name) => desk.needs.has(name)).length;
    setText(elsewhere, count ? numberText(count) : "");
  };
  return { elements: [nav, find], draw };
}

export function openFinder(desk) {
  const field = textField("Class", { type: "search", placeholder: "Type a class's name", autofocus: true });
  const work = {
    title: "Waiting",
    width: "8ch",
    kind: "number",
    text: ({ count }) => count || "",
    tone: () => "reroute",
  };
  const table = new Table({
    label: "Classes",
    version: () => desk.needs,
    items: () => matching(desk, field.value.trim().toLowerCase()),
    empty: () => "None of your classes has that name.",
    onSelect() {},
    columns: [
      textColumn("Class", "minmax(0, 1fr)", ({ key }) => key, "strong"),
      ...(desk.isStaff ? [work] : []),
    ],
  });
  const open = () => {
    if (!table.selected) return;
    dialog.close();
    desk.open(table.selected.key);
  };
  const dialog = openDialog("sheet.finder", "Find a class", h("div.bar", {}, field), table.element);
  field.addEventListener("input", () => table.reset());
  dialog.addEventListener("keydown", (event) => {
    const by = event.target === field && { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!by && (event.key !== "Enter" || event.target.matches("button"))) return;
    event.preventDefault();
    if (by) table.step(by);
    else open();
  });
  table.list.element.addEventListener("click", ({ target }) => table.list.itemAt(target) && open());
  keepDrawn(dialog, () => table.draw());
}

/** The very name first, then those that start with the text. Among equals, the class with the most work. */
function matching(desk, text) {
  const closeness = (name) => Number(name === text) + Number(name.startsWith(text));
  return desk.classes
    .filter((name) => name.toLowerCase().includes(text))
    .map((name) => ({ key: name, closeness: closeness(name.toLowerCase()), count: desk.workIn(name) }))
    .sort((a, b) => b.closeness - a.closeness || b.count - a.count);
}
