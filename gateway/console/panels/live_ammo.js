// The "Live Ammo to RAES" switch. It says first how many contracts it will execute.

import { button } from "../ui/controls.js";
import { confirmed } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { attempt, refusalAt, say } from "../ui/notes.js";
import { counted } from "../ui/words.js";

const TITLE = "Live Ammo to RAES";
const amount = ({ count, contracts }) => `${counted(contracts, "contract")} in ${counted(count, "order")}`;

export function liveAmmoSwitch(desk, pit) {
  const ask = (type) => desk.send({ type, class: pit.name });

  async function preview() {
    const answer = await ask("get_live_ammo");
    const waiting = pit.orders.places.live_ammo.orders.size;
    if (answer.count) return { ...answer, staying: waiting - answer.count };
    const why = waiting
      ? "RAES can take none of the orders on Live Ammo: work them by hand"
      : "Live Ammo is empty";
    throw refusalAt(element, why);
  }

  async function sweep() {
    let [agreed, due] = [null, await preview()];
    // Orders arrive while the DPM reads, and he has agreed to no more than he saw.
    while (!agreed || due.contracts > agreed.contracts) {
      if (!(await confirmed(TITLE, question(due, agreed), `Execute ${counted(due.contracts, "contract")}`)))
        return;
      [agreed, due] = [due, await preview()];
    }
    say(element, `Executed ${amount(await ask("live_ammo_to_raes"))}`);
  }

  const press = () => attempt(element, sweep);
  const element = button([h("span.wide", {}, "Live "), "Ammo to RAES"], press, {
    key: "L",
    "data-term": "Live Ammo",
  });
  return { element, press };
}

function question(due, agreed) {
  const more = agreed ? "More has arrived. " : "";
  const staying = due.staying > 0 ? ` ${counted(due.staying, "order")} that RAES cannot take will stay.` : "";
  return `${more}This will execute ${amount(due)}, in full, even past the size shown.${staying}`;
}
