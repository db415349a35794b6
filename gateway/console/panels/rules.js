// A class's settings, to be read. They are public.

import { panel } from "../ui/controls.js";
import { h, setText } from "../ui/dom.js";
import { withTerms } from "../ui/terms.js";
import { SETTINGS, valueText } from "./setting_kinds.js";

export function settingsList(pit, keys) {
  const values = keys.map(() => h("b"));
  const rows = keys.map((key, index) =>
    h("div.setting", {}, h("span", {}, withTerms(SETTINGS[key].label)), values[index]),
  );
  const draw = () =>
    keys.forEach((key, index) => setText(values[index], valueText(SETTINGS[key], pit.settings[key])));
  return { element: h("div.settings-list", {}, rows), draw };
}

export function rulesPanel(pit) {
  const { element, draw } = settingsList(pit, Object.keys(SETTINGS));
  return { element: panel("rules", "Class settings", null, element), draw };
}
