// What came of a command, said beside the control that sent it. A note floats, so nothing moves for it.

import { Refusal } from "../model/link.js";
import { h } from "./dom.js";
import { redraw } from "./redraw.js";
import { capitalised } from "./words.js";

const SHOWN_MS = { refusal: 15_000, done: 4000 };
const GAP = 5;

let note = null;
let timer = 0;

export function say(control, text, kind = "done") {
  // Good news never hides a refusal that has not been seen.
  if (kind === "done" && note?.classList.contains("refusal")) return;
  dismiss();
  note = h(`div.note.${kind}`, { role: kind === "refusal" ? "alert" : "status" }, sentence(text));
  const isShown = control.checkVisibility?.() ?? control.isConnected;
  ((isShown && control.closest("dialog, section")) || document.querySelector("main")).append(note);
  placeBeside(isShown ? control : document.querySelector("header"), note);
  timer = setTimeout(dismiss, SHOWN_MS[kind]);
}

/** Run `work`, and say why if it is refused. A control does one thing at a time, so a slip sends nothing twice. */
export async function attempt(control, work) {
  if (control.ariaBusy) return;
  control.ariaBusy = "true";
  await explained(control, work).finally(() => (control.ariaBusy = null));
}

/** As `attempt`, for what is harmless to repeat. */
export async function explained(control, work) {
  try {
    await work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    say(error.control ?? control, error.message, "refusal");
  }
  redraw();
}

/** A refusal of our own, to throw from `work`. */
export const refusalAt = (control, message) => Object.assign(new Refusal("input", message), { control });

// A message that starts with a setting's name, or the user's own text, keeps its case.
const sentence = (text) => (/^[a-z]+ /.test(text) ? capitalised(text) : text);

export function placeBeside(control, floating) {
  const [at, own] = [control.getBoundingClientRect(), floating.getBoundingClientRect()];
  const fitsBelow = at.bottom + GAP + own.height < innerHeight;
  floating.style.top = `${Math.max(0, fitsBelow ? at.bottom + GAP : at.top - GAP - own.height)}px`;
  const right = Math.min(innerWidth, floating.parentNode.getBoundingClientRect().right);
  floating.style.left = `${Math.max(GAP, Math.min(at.left, right - own.width - GAP))}px`;
}

function dismiss() {
  clearTimeout(timer);
  note?.remove();
  note = null;
}

for (const type of ["keydown", "pointerdown"]) addEventListener(type, dismiss, true);
