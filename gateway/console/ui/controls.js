// Buttons, fields and panels.

import { stepPrice } from "../model/prices.js";
import { h, setAttribute, setText } from "./dom.js";
import { refusalAt } from "./notes.js";
import { termIn, withTerms } from "./terms.js";
import { numberText } from "./words.js";

const MAX_QTY = 1_000_000;

/** `key` is the shortcut that it shows. The second click of a double click is not a second command. */
export function button(label, onPress, { key, kind, ...attributes } = {}) {
  const onclick = (event) => event.detail < 2 && onPress(element);
  const element = h(
    kind ? `button.${kind}` : "button",
    { type: "button", onclick, "aria-keyshortcuts": key?.replace("⇧", "Shift+"), ...attributes },
    h("span", {}, label),
    key && h("kbd", { "aria-hidden": "true" }, key),
  );
  return element;
}

export const setLabel = (control, label) => setText(control.firstChild, label);

export function panel(name, title, tools, ...content) {
  const heading = h("div.heading", {}, h("h2", {}, withTerms(title)), tools);
  return h(`section.panel.${name}`, { "aria-label": title }, heading, content);
}

export const isEngaged = (element) => element.matches(":hover, :focus-within");

export const labelled = (text, control) => h("label", {}, h("span", {}, text), control);

/** A form that Enter sends from any of its fields. */
export function form(spec, onSubmit, ...content) {
  const onkeydown = (event) => {
    if (event.key !== "Enter" || event.isComposing || !event.target.matches("input, select")) return;
    event.preventDefault();
    event.stopPropagation();
    if (!event.repeat) onSubmit();
  };
  return h(spec, { onkeydown, onsubmit: (event) => event.preventDefault() }, content);
}

/** Buttons of which one is chosen. `draw(chosen, counts)` shows which, and a count on each. */
export function choices(label, names, onChoose, { hasTerms = false } = {}) {
  const buttons = [...(names instanceof Map ? names : Object.entries(names))].map(([value, name]) => {
    const control = button(name, () => onChoose(value, control), {
      value,
      "data-term": hasTerms && termIn(name),
    });
    control.append(h("b.count"));
    return control;
  });
  const draw = (chosen, counts = {}) => {
    for (const control of buttons) {
      setAttribute(control, "aria-pressed", String(control.value === chosen));
      setText(control.lastChild, counts[control.value] ? numberText(counts[control.value]) : "");
    }
  };
  return { element: h("div.choices", { role: "group", "aria-label": label }, buttons), draw };
}

export function select(label, names = {}) {
  const options = Object.entries(names).map(([value, name]) => new Option(name, value));
  return h("select", { "aria-label": label, oninput: markEdited }, options);
}

export function textField(label, attributes = {}, spec = "input") {
  const plain = { autocomplete: "off", spellcheck: "false", oninput: markEdited };
  return h(spec, { "aria-label": label, ...plain, ...attributes });
}

/** The arrow keys step it by a tick. */
export function priceField(label, pit) {
  return stepping(label, "decimal", (text, direction) => stepPrice(text, direction, pit.settings.ticks));
}

/** The arrow keys step it by 1, or by 10 with Shift. */
export function qtyField(label) {
  return stepping(label, "numeric", (text, direction, isLarge) =>
    /^\d*$/.test(text) ? String(Math.max(1, Number(text) + direction * (isLarge ? 10 : 1))) : text,
  );
}

function stepping(label, inputmode, next) {
  const field = textField(label, { inputmode, maxlength: 12 }, "input.number");
  field.stepBy = (direction, isLarge) => {
    field.value = next(field.value, direction, isLarge);
    markEdited({ target: field });
  };
  // The focus also comes back by itself, after a lost connection, and then the typing must go on.
  field.addEventListener("focus", () => isEdited(field) || field.select());
  field.addEventListener("keydown", (event) => {
    const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    field.stepBy(direction, event.shiftKey);
  });
  return field;
}

/** Go to a field, ready to type over it. */
export function enter(field) {
  field.focus();
  field.select();
}

export function readQty(field) {
  const text = field.value.trim();
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_QTY) return Number(text);
  throw refusalAt(field, `give a whole number of contracts, from 1 to ${numberText(MAX_QTY)}`);
}

export const dateField = (label) => textField(label, { type: "date", max: "2099-12-31" });

/** Undefined if it is empty. The browser would give half a date as none. */
export function readDate(field) {
  if (!field.validity.valid) throw refusalAt(field, "give a whole date before 2100, or none");
  return field.value || undefined;
}

// A field follows the market until the user takes it. From then on no update touches it.

const markEdited = ({ target }) => setAttribute(target, "data-edited", true);
export const isEdited = (field) => field.hasAttribute("data-edited");

export function follow(field, value) {
  if (!isEdited(field) && field !== document.activeElement) prefill(field, value);
}

export function prefill(field, value) {
  const text = String(value ?? "");
  if (field.value !== text) field.value = text;
  setAttribute(field, "data-edited", false);
}
