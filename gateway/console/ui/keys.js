// Keyboard shortcuts. None of them fires while the user is typing.

import { drawNow } from "./redraw.js";

const REPEATS = /^(Arrow|Page|[+=-]$)/;

/** `keys` maps "r", "Shift+r", "?" or "ArrowUp" to what it does. */
export function onKeys(keys) {
  return (event) => {
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    // The page's keys are off while a dialog is open.
    if (event.target.closest("dialog") && !event.currentTarget.closest?.("dialog")) return;
    if (event.target.matches("input:not([type=checkbox]), select") && event.key !== "Escape") return;
    if (event.target.matches("button") && ["Enter", " "].includes(event.key)) return;
    const action = keys[nameOf(event)];
    if (!action) return;
    event.preventDefault();
    // A key that is held down must not work through a whole queue.
    if (event.repeat && !REPEATS.test(event.key)) return;
    action();
    drawNow();
  };
}

// By Shift and not by letter case, so that Caps Lock does not turn one refresh into all of them.
function nameOf({ key, shiftKey }) {
  return /^[a-z]$/i.test(key) ? `${shiftKey ? "Shift+" : ""}${key.toLowerCase()}` : key;
}
