// Dialogs, and the question asked before an act that cannot be taken back.

import { button } from "./controls.js";
import { h } from "./dom.js";

const drawers = new Map();

export function openDialog(name, title, ...content) {
  const close = button("Close", () => dialog.close(), { key: "Esc" });
  const heading = h("div.heading", {}, h("h2", {}, title), close);
  const onclose = () => {
    drawers.delete(dialog);
    dialog.remove();
  };
  const dialog = h(`dialog.${name}`, { "aria-label": title, onclose }, heading, ...content);
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** Have a dialog drawn now, and then with the rest of the page until it closes. */
export function keepDrawn(dialog, draw) {
  drawers.set(dialog, draw);
  draw();
}

export const drawDialogs = () => drawers.forEach((draw, dialog) => dialog.open && draw());

/** Resolves to whether the user agreed. */
export function confirmed(title, question, verb) {
  const yes = button(verb, () => dialog.close("yes"), { kind: "primary", key: "Enter", autofocus: true });
  const dialog = openDialog("question", title, h("p", {}, question), h("fieldset.bar.live", {}, yes));
  return answerOf(dialog);
}

/** As `confirmed`, for what may be a slip: Enter goes back, so a second slip does not send it. No doubts, no question. */
export async function insisted(title, doubts, verb) {
  if (!doubts.length) return true;
  const back = button("Go back", () => dialog.close(), { kind: "primary", key: "Enter", autofocus: true });
  const yes = button(verb, () => dialog.close("yes"), { key: "Y" });
  const lines = doubts.map((doubt) => h("p", {}, doubt));
  const dialog = openDialog("question.doubt", title, lines, h("fieldset.bar.live", {}, yes, back));
  dialog.addEventListener("keydown", ({ key }) => key.toLowerCase() === "y" && yes.click());
  return answerOf(dialog);
}

const answerOf = (dialog) =>
  new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes")));
