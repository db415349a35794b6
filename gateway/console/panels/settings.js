// The settings dialog: fields for what the role may change, and text for the rest.

import { button, choices, follow, form, isEdited, prefill, select, textField } from "../ui/controls.js";
import { keepDrawn, openDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { attempt, refusalAt, say } from "../ui/notes.js";
import { termIn } from "../ui/terms.js";
import { counted } from "../ui/words.js";
import { closeDayBar } from "./close_day.js";
import { settingsList } from "./rules.js";
import { SETTINGS, valueText } from "./setting_kinds.js";

const ALL = Object.keys(SETTINGS);

export function openSettings(desk) {
  const { pit, role } = desk;
  if (!pit?.settings) return;
  const own = ALL.filter((key) => role === "admin" || (role === "dpm" && SETTINGS[key].isDpms));
  const others = ALL.filter((key) => !own.includes(key));
  const parts = [
    role === "admin" ? scopes(desk, pit) : own.length && settingsForm(desk, pit, own),
    others.length && titled("Set by the committee", settingsList(pit, others), own.length),
    role === "admin" && closeDayBar(desk, pit),
  ].filter(Boolean);
  const content = parts.map((part) => part.element);
  const dialog = openDialog("settings", `${pit.name} settings`, h("fieldset.live", {}, content));
  keepDrawn(dialog, () => parts.forEach((part) => part.draw?.()));
  dialog.querySelector("input")?.select();
}

const titled = (title, { element, draw }, hasTitle = true) => ({
  element: h("div", {}, hasTitle && h("h3", {}, title), element),
  draw,
});

/** The committee sets the class, or the series at the board's cursor. */
function scopes(desk, pit) {
  const symbol = pit.selected?.symbol;
  const holder = h("div");
  let scope, current;
  const choose = (name) => {
    scope = name;
    const bySeries = ALL.filter((key) => SETTINGS[key].bySeries);
    current = name === "class" ? settingsForm(desk, pit, ALL) : settingsForm(desk, pit, bySeries, symbol);
    holder.replaceChildren(current.element);
  };
  const names = { class: "Whole class", ...(symbol && { series: `Only ${pit.nameOf(symbol)}` }) };
  const tabs = choices("Scope", names, choose);
  choose("class");
  const draw = () => {
    tabs.draw(scope);
    current.draw();
  };
  return { element: h("div", {}, h("div.bar", {}, tabs.element), holder), draw };
}

function settingsForm(desk, pit, keys, series) {
  const fields = new Map(keys.map((key) => [key, fieldFor(key, pit, series)]));
  const text = (key) => SETTINGS[key].write((series ? pit.overrides[series] : pit.settings)?.[key]);
  const apply = () =>
    attempt(applyButton, async () => {
      const edited = [...fields].filter(([, field]) => isEdited(field));
      if (!edited.length) throw refusalAt(applyButton, "nothing has been changed");
      const values = edited.map(([key, field]) => [key, SETTINGS[key].read(field.value.trim(), field)]);
      try {
        await desk.send({ type: "configure", class: pit.name, series, settings: Object.fromEntries(values) });
      } catch (refusal) {
        refusal.control = edited.find(([key]) => refusal.message.includes(key))?.[1];
        throw refusal;
      }
      for (const [key, field] of edited) prefill(field, text(key));
      say(applyButton, `Changed ${counted(edited.length, "setting")}`);
    });
  const applyButton = button("Apply", apply, { kind: "primary", key: "Enter" });
  const rows = [...fields.values()].map((field) =>
    h("label.setting", {}, h("span", { "data-term": termIn(field.ariaLabel) }, field.ariaLabel), field),
  );
  return {
    element: form(
      "form",
      apply,
      h("div.settings-list", {}, rows),
      h("div.bar", {}, h("span.gap"), applyButton),
    ),
    draw: () => fields.forEach((field, key) => follow(field, text(key))),
  };
}

function fieldFor(key, pit, series) {
  const { label, options, blank } = SETTINGS[key];
  const inherited = series && `As the class: ${valueText(SETTINGS[key], pit.settings[key])}`;
  const field = options
    ? select(label, { ...(series && { "": inherited }), ...options })
    : textField(label, { placeholder: inherited ?? blank });
  field.title = key;
  return field;
}
