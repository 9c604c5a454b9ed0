// The demo's hands: pull, swap and insert the simulated nodes.

import { Poll, Task, call } from "./api.js";
import { h } from "./dom.js";
import { card, hint, outcome, polled, selectField, taskButton } from "./widgets.js";

const REFRESH_MS = 2000;
const SAME_PRODUCT = "";

export class Bench {
  #poll = new Poll(() => call("demo/nodes"), REFRESH_MS);
  #task = new Task();
  #values = { place: "3", product: SAME_PRODUCT };

  start() {
    this.#poll.start();
  }

  stop() {
    this.#poll.stop();
  }

  async #change(action) {
    this.#poll.value = await call("demo/change", { action, ...this.#values });
    return this.#poll.value.done;
  }

  view() {
    const controls = ({ nodes, products }) => {
      const isPlugged = nodes.find(
        ({ position }) => String(position) === this.#values.place,
      )?.is_plugged;
      const places = nodes.map((node) => [
        String(node.position),
        `${node.position}: ${node.product}${node.is_plugged ? "" : " (pulled)"}`,
      ]);
      const spares = [[SAME_PRODUCT, "The same product"], ...products.map((name) => [name, name])];
      const action = (label, title, isOff) =>
        taskButton(this.#task, label, () => this.#change(label.toLowerCase()), { title, isOff });
      return h(
        "div.bench",
        null,
        h(
          "div.buttons",
          null,
          selectField("Node", this.#values, "place", places),
          action("Pull", "Take it out, and join the cables", !isPlugged),
          action("Cut", "Take it out, and leave the line open", !isPlugged),
          action("Put back", null, isPlugged),
        ),
        h(
          "div.buttons",
          null,
          selectField("Spare", this.#values, "product", spares),
          action("Swap", "Put the blank spare in its place"),
          action("Insert", "Put the blank spare before it"),
        ),
      );
    };
    return card(
      "Simulated hardware",
      hint("A change shows at the next discovery. Once there is a reference, that is automatic."),
      polled(this.#poll, controls),
      outcome(this.#task),
    );
  }
}
