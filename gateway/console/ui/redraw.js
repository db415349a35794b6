// The screen is drawn ten times a second however fast events come, and at once after the user acts.

const EVERY_MS = 100;

let draw = () => {};
let isDue = false;

export function drawWith(drawer) {
  draw = drawer;
  redraw();
}

/** For after a shortcut: on a busy page the next key comes before the next frame, and must find it done. */
export const drawNow = () => draw();

export function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    draw();
  });
}

setInterval(redraw, EVERY_MS);
for (const type of ["keydown", "input", "click", "focusin"]) addEventListener(type, redraw, true);
