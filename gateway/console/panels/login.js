// Asks for a token, or in a classroom for a name.

import { request } from "../model/http.js";
import { heldSeat, keepSeat } from "../model/token.js";
import { button, form, labelled, select, textField } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { attempt, refusalAt } from "../ui/notes.js";
import { capitalised } from "../ui/words.js";

export function loginForm(refusal, onToken) {
  const token = textField("Token", { name: "token", type: "password" });
  const submit = () => (token.value.trim() ? onToken(token.value.trim()) : token.focus());
  return form(
    "form.login",
    submit,
    title(),
    h("p", {}, "Paste your token from venue.toml, or open the link that raes demo printed."),
    labelled("Token", token),
    refusal && h("p.refusal", { role: "alert" }, capitalised(refusal)),
    button("Log in", submit, { kind: "primary" }),
  );
}

/** For the link that `raes demo --seats` prints. */
export function seatForm(key, onToken) {
  const name = textField("Your name", { name: "name", maxlength: 20 });
  const role = select("Seat", {
    firm: "A firm: send customers' orders",
    maker: "A maker: take the other side",
  });
  const submit = () =>
    attempt(take, async () => {
      if (!name.value.trim()) throw refusalAt(name, "give a name");
      const seat = await request("seats", { body: { key, name: name.value, role: role.value } });
      keepSeat({ key, ...seat });
      onToken(seat.token);
    });
  const take = button("Take a seat", submit, { kind: "primary" });
  const held = heldSeat();
  return form(
    "form.login",
    submit,
    title(),
    held?.key === key &&
      button(`Back to your seat as ${held.name}`, () => onToken(held.token), { kind: "primary" }),
    h("p", {}, "Choose a name that the class will know you by."),
    labelled("Your name", name),
    labelled("Seat", role),
    take,
  );
}

const title = () => h("h1", {}, h("img", { src: "console/icon.svg", alt: "" }), "RAES");
