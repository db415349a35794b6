// The top bar: classes, the class's state, the venue's clock and the user.

import { venueNow } from "../model/clock.js";
import { dateText } from "../model/symbols.js";
import { button, choices } from "../ui/controls.js";
import { confirmed } from "../ui/dialogs.js";
import { h, setAttribute, setText } from "../ui/dom.js";
import { attempt } from "../ui/notes.js";
import { STATES, timeText } from "../ui/words.js";
import { classTabs } from "./classes.js";

const ROLES = {
  dpm: "DPM",
  admin: "Committee",
  firm: "Firm",
  maker: "Maker",
  feed: "Feed",
  viewer: "Viewer",
};

export function header(desk, { positions, risk, settings, help, logOut }) {
  const role = ROLES[desk.role];
  const classes = classTabs(desk);
  const state = desk.isStaff ? stateSwitch(desk) : stateBadge();
  const [day, clock, link] = [h("span"), h("time", { title: "The venue's time in Chicago" }), h("span.link")];
  const element = h(
    "header",
    {},
    h("h1", {}, h("img", { src: "console/icon.svg", alt: "" }), "RAES"),
    classes.elements,
    state.element,
    h("span.gap"),
    [h("span.day.quiet", {}, h("span.wide", {}, "Trading date "), day), clock, link],
    h("span.user", {}, h("b", {}, desk.user), role !== desk.user && h("span.quiet", {}, role)),
    positions && button("Positions", positions, { key: "$" }),
    risk && button("Risk", risk, { key: "!" }),
    button("Settings", settings, { key: "," }),
    button("Keys", help, { key: "?", kind: "keys" }),
    button("Log out", logOut),
  );
  const draw = () => {
    const { pit, isLive } = desk;
    classes.draw();
    state.draw(pit?.settings && pit.state);
    setAttribute(document.body, "data-state", pit?.state);
    setText(day, pit?.tradingDate ? dateText(pit.tradingDate) : "");
    setText(clock, `${timeText(venueNow())} CT`);
    setText(link, isLive ? "● Live" : "○ Not live");
    setAttribute(link, "data-tone", isLive ? "good" : "bad");
    const title = `${isLive ? "" : "NOT LIVE · "}${pit?.name ?? ""} · ${desk.user} · RAES`;
    if (document.title !== title) document.title = title;
  };
  return { element, draw };
}

function stateSwitch(desk) {
  const choose = (state, control) =>
    attempt(control, async () => {
      const { name } = desk.pit;
      if (state === desk.pit.state) return;
      const question = `${name} will take no new order and make no trade until it is opened again.`;
      if (state === "halted" && !(await confirmed(`Halt ${name}`, question, "Halt"))) return;
      await desk.send({ type: "set_state", class: name, state });
    });
  const { element, draw } = choices("State of the class", STATES, choose, { hasTerms: true });
  return { element: h("fieldset.state.live", {}, element), draw };
}

function stateBadge() {
  const element = h("span.state.badge");
  return { element, draw: (state) => setText(element, STATES[state]) };
}
