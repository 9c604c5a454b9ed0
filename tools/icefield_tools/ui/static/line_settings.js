// How the linking device watches its line, and which addresses it gives out.

import { Task, call } from "./api.js";
import { h } from "./dom.js";
import { Draft, checkField, form, outcome, selectField, submit, textField } from "./widgets.js";

const PORTS = [
  ["1", "Port 1"],
  ["2", "Port 2"],
];
const MATCHING = [
  ["compatible", "A compatible revision"],
  ["exact", "The exact revision"],
];

export class LineSettings {
  #target;
  #task = new Task();
  #draft = new Draft();

  constructor(target) {
    this.#target = target;
  }

  async #store() {
    const done = await call("line/configure", { ...this.#target, ...this.#draft.values });
    return done && "The settings are stored.";
  }

  view(stored) {
    const values = this.#draft.follow(stored);
    const fields = h(
      "div.fields",
      null,
      selectField("The line is on", values, "port", PORTS),
      textField("Check every, in s (0: never)", values, "diagnosis_interval", {
        inputmode: "numeric",
      }),
      selectField("A replacement needs", values, "key_matching", MATCHING),
      textField("First address to give", values, "first_address", { placeholder: "Automatic" }),
      textField("Last address to give", values, "last_address", { placeholder: "Automatic" }),
    );
    const buttons = h(
      "div.buttons",
      null,
      submit(this.#task, "Store", {}),
      checkField("Give a replacement the old address at once", values, "auto_replace"),
    );
    return h(
      "details.card",
      null,
      h("summary", null, "Settings of the line"),
      form(
        this.#task,
        "Store",
        () => this.#store(),
        h("div.stack", null, fields, buttons, outcome(this.#task)),
      ),
    );
  }
}
