// Starts the console: the login form, or the desk of whoever holds the token.

import { frame } from "./frame.js";
import { Desk } from "./model/desk.js";
import { forgetToken, heldSeat, keepToken, roomKey, takeToken } from "./model/token.js";
import { lessonStrip } from "./panels/lesson.js";
import { loginForm, seatForm } from "./panels/login.js";
import { confirmed } from "./ui/dialogs.js";
import { h } from "./ui/dom.js";
import { drawWith } from "./ui/redraw.js";

function ask(formFor) {
  drawWith(() => {});
  document.body.className = "";
  const form = formFor((token) => {
    keepToken(token);
    start(token);
  });
  document.body.replaceChildren(h("main", {}, form));
  form.querySelector("input").focus();
}

const askForToken = (refusal) => ask((onToken) => loginForm(refusal, onToken));

function start(token) {
  const desk = new Desk(token, (refusal) => {
    forgetToken(token);
    askForToken(refusal.message);
  });
  const waiting = h("p.waiting", { role: "status" });
  document.body.replaceChildren(h("main", {}, waiting));
  drawWith(() => {
    waiting.textContent = `Connecting to the gateway… ${desk.link.trouble}`;
    if (!desk.role) return;
    const lesson = new URLSearchParams(location.search).has("lesson") ? lessonStrip(token) : null;
    drawWith(frame(desk, () => logOut(token), lesson));
  });
}

async function logOut(token) {
  const question = "This browser will forget your seat, and only the teacher can give it back.";
  if (heldSeat()?.token === token && !(await confirmed("Leave your seat", question, "Log out"))) return;
  forgetToken(token);
  location.reload();
}

// Another link, pasted over this one, changes only the fragment.
addEventListener("hashchange", () => /(token|room)=/.test(location.hash) && location.reload());

const [room, token] = [roomKey(), takeToken()];
if (room) ask((onToken) => seatForm(room, onToken));
else if (token) start(token);
else askForToken("");
