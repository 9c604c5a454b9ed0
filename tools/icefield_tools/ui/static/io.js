// A class 1 connection: its form, its data and its intervals. It lasts while the device is open.

import { Poll, Problem, Task, call } from "./api.js";
import { DataTable, fromHex, toHex } from "./data.js";
import { h, redraw } from "./dom.js";
import { duration, plot } from "./plot.js";
import {
  badge,
  button,
  card,
  checkField,
  form,
  hint,
  notice,
  outcome,
  plural,
  selectField,
  submit,
  taskButton,
  textField,
} from "./widgets.js";

const REFRESH_MS = 100;
const KINDS = [
  ["owner", "Exclusive owner"],
  ["input only", "Input or listen only"],
];
const DEFAULTS = {
  kind: "owner",
  RPI: "10",
  input_assembly: "101",
  input_size: "",
  output_assembly: "102",
  heartbeat: "198",
  output_size: "",
  configuration_assembly: "103",
  configuration_data: "",
  multicast: false,
};

export class IoTab {
  #target;
  #values;
  #task = new Task();
  #assemblies = null;
  #connection = null; // its name at the server, while it is open
  #summary = "";
  #watch = null;
  #isReleased = false;
  #outputs = new Uint8Array();
  #writes = Promise.resolve();
  #inputTable = new DataTable("Input");
  #outputTable = new DataTable("Output", (offset, bytes) => this.#write(offset, bytes));

  constructor(target) {
    this.#target = target;
    this.#values = { ...DEFAULTS, ...JSON.parse(localStorage.getItem(this.#storageKey)) };
  }

  get #storageKey() {
    return `io ${this.#target.address}`;
  }

  /** For the tab's label, so that driven outputs are in sight from every tab. */
  get mode() {
    if (!this.#connection) return null;
    if (this.#watch.value?.is_running) return { text: "Run", tone: "warning" };
    return { text: this.#outputs.length ? "Idle" : "Connected", tone: "good" };
  }

  start() {}

  stop() {}

  release() {
    this.#isReleased = true;
    this.#watch?.stop();
    // If this is lost, the server closes the connection when it finds that nobody watches.
    if (this.#connection)
      call("io/close", { connection: this.#connection }, { keepalive: true }).catch(() => {});
  }

  async #connect() {
    const values = { ...this.#values };
    if (values.kind !== "owner") values.output_assembly = values.heartbeat;
    const opened = await call("io/open", { ...this.#target, ...values });
    if (!opened) return;
    localStorage.setItem(this.#storageKey, JSON.stringify(this.#values));
    this.#connection = opened.connection;
    if (this.#isReleased) return this.release();
    this.#summary = `${Object.fromEntries(KINDS)[values.kind]}: input ${values.input_assembly}, output ${values.output_assembly}, configuration ${values.configuration_assembly}`;
    this.#outputs = new Uint8Array(opened.output_size);
    this.#watch = new Poll(() => this.#look(), REFRESH_MS);
    await this.#watch.start();
  }

  async #look() {
    const report = await call("io/watch", { connection: this.#connection });
    if (report.ending) this.#end(report);
    return report;
  }

  #end(report) {
    this.#watch.stop();
    this.#watch.value = { ...this.#watch.value, ...report };
    this.#connection = null;
    redraw();
  }

  async #disconnect() {
    this.#end(await call("io/close", { connection: this.#connection }));
  }

  /** In order, or two quick clicks could arrive swapped. */
  #drive(mode) {
    const values = { connection: this.#connection, outputs: toHex(this.#outputs), mode };
    this.#writes = this.#writes
      .then(() => call("io/drive", values))
      .catch((error) => (this.#task.outcome = { text: error.message, tone: "bad" }));
  }

  #write(offset, bytes) {
    if (!this.#connection) return;
    this.#outputs.set(bytes, offset);
    this.#drive("as it is");
    redraw();
  }

  async #findAssemblies() {
    this.#assemblies = (await call("io/assemblies", this.#target)).assemblies;
    if (!this.#assemblies.length)
      throw new Problem("No assembly from 1 to 255 can be read. The device's EDS file lists them.");
  }

  view() {
    const report = this.#watch?.value;
    const isStale = Boolean(!this.#connection || this.#watch.problem);
    return [
      this.#connection ? this.#controls() : this.#form(),
      h("div", { role: "status" }, report?.ending && notice(report.ending)),
      report?.figures &&
        h(
          "div.stack",
          { class: isStale && "stale" },
          this.#data(report),
          card("Intervals between input packets", null, figures(report.figures), plot(report)),
        ),
    ];
  }

  #controls() {
    const disconnect = taskButton(this.#task, "Disconnect", () => this.#disconnect());
    return card("Connection", disconnect, hint(this.#summary), outcome(this.#task));
  }

  #form() {
    const values = this.#values;
    const isOwner = values.kind === "owner";
    const assembly = (label, name) =>
      textField(label, values, name, { list: "assemblies", inputmode: "numeric" });
    const size = (label, name, attributes) =>
      textField(label, values, name, {
        placeholder: "Ask the device",
        inputmode: "numeric",
        ...attributes,
      });
    const group = (...fields) => h("div.stack", null, fields);
    const fields = h(
      "div.fields",
      null,
      group(
        selectField("Type", values, "kind", KINDS),
        textField("RPI in ms", values, "RPI", { inputmode: "decimal" }),
      ),
      group(
        assembly("Input assembly", "input_assembly"),
        size("Input size in bytes", "input_size"),
      ),
      isOwner
        ? group(
            assembly("Output assembly", "output_assembly"),
            size("Output size in bytes", "output_size"),
          )
        : group(assembly("Heartbeat assembly", "heartbeat")),
      group(
        assembly("Configuration assembly", "configuration_assembly"),
        textField("Configuration data in hex", values, "configuration_data", {
          placeholder: "None",
        }),
      ),
    );
    const found = (this.#assemblies ?? []).map(({ instance, size }) => ({
      instance,
      text: plural(size, "byte"),
    }));
    const buttons = h(
      "div.buttons",
      null,
      submit(this.#task, "Connect"),
      taskButton(this.#task, "Find assemblies", () => this.#findAssemblies()),
      checkField("Multicast inputs", values, "multicast"),
    );
    return card(
      "Connection",
      null,
      form(this.#task, "Connect", () => this.#connect(), h("div.stack", null, fields, buttons)),
      h(
        "datalist",
        { id: "assemblies" },
        found.map(({ instance, text }) => h("option", { value: instance }, text)),
      ),
      found.length > 0 &&
        h(
          "p.buttons",
          null,
          found.map(({ instance, text }) => badge({ text: `${instance}: ${text}` })),
        ),
      outcome(this.#task),
    );
  }

  #data({ inputs, is_running: isRunning }) {
    const mode = (label, isOn, onclick, kind) =>
      button(label, onclick, { "aria-pressed": isOn, isOff: !this.#connection, class: kind });
    const modes = h(
      "div.switch",
      { role: "group", "aria-label": "Mode" },
      mode("Idle", !isRunning, () => this.#drive("idle")),
      mode("Run", isRunning, () => isRunning || this.#drive("run"), "live"),
    );
    const advice = isRunning
      ? "Each change reaches the device at once."
      : "These values stay on this page until you choose Run.";
    return h(
      "div.cards",
      null,
      card(
        "Inputs",
        this.#inputTable.typeChooser(),
        inputs === null
          ? hint("Waiting for the first packet…")
          : this.#inputTable.view(fromHex(inputs)),
      ),
      this.#outputs.length > 0 &&
        card(
          "Outputs",
          [modes, this.#outputTable.typeChooser()],
          this.#outputTable.view(this.#outputs),
          hint(advice, " Click a bit, or type a value and press Enter."),
        ),
    );
  }
}

function figures(all) {
  const figure = (label, text, tone) =>
    h("div", null, h("dt", null, label), h("dd", { class: tone }, text));
  const time = (label, name, sign = "") =>
    figure(label, name in all ? sign + duration(all[name]) : "–");
  return h(
    "dl.figures",
    null,
    time("RPI", "rpi_us"),
    time("Mean", "mean_us"),
    time("Shortest", "min_us"),
    time("Longest", "max_us"),
    time("99 % within", "p99_error_us", "±"),
    figure("Intervals", all.intervals.toLocaleString("en")),
    figure("Lost packets", all.lost.toLocaleString("en"), all.lost > 0 && "warning"),
  );
}
