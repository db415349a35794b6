// The strip that leads a person through `raes demo --lesson`. The demo sets each step and checks it.

import { request } from "../model/http.js";
import { Refusal } from "../model/link.js";
import { button, setLabel } from "../ui/controls.js";
import { h, setAttribute, setText } from "../ui/dom.js";
import { attempt } from "../ui/notes.js";
import { setTextWithTerms } from "../ui/terms.js";
import { capitalised } from "../ui/words.js";

const POLL_MS = 300;
const MARKS = { passed: "✓", missed: "✕", finished: "✓" };

export function lessonStrip(token) {
  let page = { title: "Lesson", text: "" };
  async function poll() {
    try {
      page = await request("lesson", { token });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      page = { title: page.title, state: "missed", text: `${capitalised(error.message)}.` };
      if (error.code === "refused") return;
    }
    setTimeout(poll, POLL_MS);
  }
  poll();

  // The turn that was drawn, so that a press never answers words that have not been seen.
  let turn = null;
  const control = button("", () => attempt(control, () => request("lesson", { token, body: { turn } })));
  const [title, step, mark, text] = [
    h("h2"),
    h("span.quiet"),
    h("b.mark", { "aria-hidden": "true" }),
    h("p", { role: "status" }),
  ];
  const element = h(
    "section.lesson",
    { "aria-label": "Lesson" },
    h("div", {}, title, step),
    mark,
    text,
    control,
  );
  const draw = () => {
    turn = page.turn;
    setText(title, page.title);
    setText(step, page.state === "finished" ? "Finished" : page.step && `Step ${page.step} of ${page.steps}`);
    setText(mark, MARKS[page.state]);
    setTextWithTerms(text, page.text);
    if (page.button) setLabel(control, page.button);
    setAttribute(control, "hidden", !turn);
    // While the person has a task on the desk, the button is not the thing to press.
    setAttribute(control, "class", page.state === "task" ? null : "primary");
    setAttribute(element, "data-state", page.state);
    for (const panel of document.querySelectorAll(".panel")) {
      setAttribute(panel, "data-pointed", page.state !== "finished" && panel.classList.contains(page.panel));
    }
  };
  return { element, draw };
}
