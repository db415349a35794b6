// The page around a class's screen: header, connection banner and key hints.

import { banner } from "./panels/banner.js";
import { openFinder } from "./panels/classes.js";
import { header } from "./panels/header.js";
import { hints, openHelp } from "./panels/help.js";
import { openPositions } from "./panels/positions.js";
import { openRisk } from "./panels/risk.js";
import { openSettings } from "./panels/settings.js";
import { screenFor } from "./screen.js";
import { drawDialogs } from "./ui/dialogs.js";
import { h, setAttribute, setText } from "./ui/dom.js";
import { onKeys } from "./ui/keys.js";

/** Takes over the page, and returns what draws it. */
export function frame(desk, logOut, lesson) {
  const settings = () => openSettings(desk);
  const help = () => openHelp(desk);
  const positions = desk.isStaff && (() => openPositions(desk));
  const risk = (desk.isStaff || desk.role === "firm") && (() => openRisk(desk));
  const top = header(desk, { positions, risk, settings, help, logOut });
  const connection = banner(desk);
  const main = h("fieldset.screen.live");
  document.body.className = "desk";
  document.body.replaceChildren(
    top.element,
    connection.element,
    h("main", {}, lesson?.element, main),
    hints(desk),
  );

  let screen = null;
  const keys = { "?": help, ",": settings, k: () => openFinder(desk), $: positions, "!": risk };
  for (let number = 1; number <= 9; number++) {
    keys[number] = () => desk.open([...desk.pits.keys()][number - 1] ?? desk.pit?.name);
  }
  addEventListener("keydown", (event) => onKeys({ ...keys, ...screen?.keys })(event));

  const enable = enabler();
  return () => {
    if (screen?.pit !== desk.pit || screen.role !== desk.role) {
      screen = desk.pit?.isCurrent ? screenFor(desk, desk.pit) : null;
      main.replaceChildren(...(screen?.elements ?? []));
      if (!desk.classes.length) setText(main, `${desk.user} has no classes.`);
      screen?.focus();
    }
    enable(desk.isLive);
    for (const part of [top, connection, screen, lesson]) part?.draw();
    drawDialogs();
  };
}

/** Disabling a field takes the focus from it, so it is given back. */
function enabler() {
  let focused = null;
  return (isLive) => {
    if (!isLive) focused ??= document.activeElement;
    for (const group of document.querySelectorAll("fieldset.live")) setAttribute(group, "disabled", !isLive);
    if (!isLive || !focused) return;
    if (document.activeElement === document.body) focused.focus({ preventScroll: true });
    focused = null;
  };
}
