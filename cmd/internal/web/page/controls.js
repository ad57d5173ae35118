// The controls that change the lab. Each is off while it would do nothing.

import { call, Refusal } from "./api.js";
import { $, setText } from "./dom.js";
import { loadText } from "./load.js";
import { linkState, plural } from "./words.js";

const settingKeys = ["cost", "delay", "loss", "rate"];

// settingsOf reads a link's settings from its shaping, as in "delay 2ms loss 1%". A link whose directions differ has only its cost.
function settingsOf({ cost, shaping = "", ends }) {
  const differs = ends.some(end => end.shaping);
  const read = key => differs ? "" : shaping.match(`\\b${key} (\\S+)`)?.[1] ?? "";
  return { cost: `${cost}`, delay: read("delay"), loss: read("loss"), rate: read("rate") };
}

export class Controls {
  // shown holds the settings with which the form was filled.
  shown = {};

  // model has the status, what is picked, and the `group` of a partition, which is null unless one is being chosen.
  // acted is called before each request, and changed when the group or the form has been edited.
  constructor(model, acted, changed) {
    Object.assign(this, { model, acted, changed });
    for (const button of $("node-actions").children) button.onclick = () => this.#send(button.dataset.action, this.#names(model.picked.nodes));
    for (const button of $("link-actions").children) {
      const { action, sender } = button.dataset;
      button.onclick = () => this.#send(action ?? "cut", sender === "1" ? this.#ends().reverse() : this.#ends(), { one_way: !!sender });
    }
    $("settings").oninput = changed;
    $("settings").onsubmit = event => {
      event.preventDefault();
      this.#apply();
    };
    $("partition").onclick = () => this.setGroup(model.group ? null : new Set());
    $("side").oninput = () => {
      const names = $("side").value.split(/[\s,]+/);
      model.group = new Set([...model.status.nodes.keys()].filter(node => names.includes(model.status.nodes[node].name)));
      changed();
    };
    $("divide").onsubmit = async event => {
      event.preventDefault();
      const done = await this.#send("partition", $("side").value.split(/[\s,]+/).filter(Boolean));
      if (done) this.setGroup(null);
    };
    $("heal").onclick = () => this.#send("heal", []);
  }

  setGroup(group) {
    this.model.group = group;
    $("side").value = this.#names([...group ?? []]).join(" ");
    this.changed();
  }

  #names(nodes) {
    return nodes.map(node => this.model.status.nodes[node].name);
  }

  #ends() {
    return this.model.status.links[this.model.picked.link].ends.map(end => `${end.node}:${end.interface}`);
  }

  #edited() {
    return settingKeys.filter(key => $(key).value.trim() !== this.shown[key]);
  }

  async #apply() {
    const emptied = { cost: "auto", delay: "auto", loss: "none", rate: "none" }, edited = this.#edited();
    const done = await this.#send("set", this.#ends(), Object.fromEntries(edited.map(key => [key, $(key).value.trim() || emptied[key]])));
    if (!done) return;
    for (const key of edited) this.shown[key] = $(key).value.trim();
  }

  // #send reports whether the request succeeded.
  async #send(action, nodes, more) {
    this.acted();
    setText($("error"), "");
    try {
      await call("fault", { action, nodes, ...more });
      return true;
    } catch (error) {
      setText($("error"), error instanceof Refusal ? error.message : "The server did not answer.");
      return false;
    }
  }

  show() {
    const { status, picked, group } = this.model;
    $("node-actions").hidden = picked.nodes.length !== 1;
    if (picked.nodes.length === 1) this.#showNode(status.nodes[picked.nodes[0]]);
    $("link-card").hidden = picked.link === undefined;
    if (picked.link !== undefined) this.#showLink(status.links[picked.link], picked.link);
    $("divide").hidden = !group;
    $("partition").ariaPressed = !!group;
    $("cut-off").disabled = !group?.size;
    setText($("cut-off"), `Cut off ${plural(group?.size ?? 0, "node")}`);
    $("heal").disabled = !status.links.some(link => link.partitioned);
  }

  #showNode({ state, guest }) {
    const applies = { stop: state === "running", start: state === "stopped" || state === "dead", restart: state === "running" };
    for (const button of $("node-actions").children) button.disabled = !!guest || !applies[button.dataset.action];
  }

  #showLink(link, index) {
    const { ends, state } = link, isCutOneWay = ends.some(end => end.cut);
    setText($("link-title"), ends.map(end => `${end.node}:${end.interface}`).join(" – "));
    setText($("link-summary"), [linkState(link), this.model.scene.links[index].directions ?? link.shaping, loadText(this.model.loads?.[index])].filter(Boolean).join("\n"));
    const carries = side => state === "up" || state === "cut" && isCutOneWay && !ends[side].cut;
    const applies = { down: state === "up" || state === "cut", cut: carries(0) || carries(1), up: state === "down" || state === "cut" };
    for (const button of $("link-actions").children) {
      const { action, sender } = button.dataset;
      button.disabled = !(sender ? carries(+sender) : applies[action]);
      if (sender) setText(button, `Cut ${ends[sender].node} → ${ends[1 - sender].node}`);
    }
    // What is being typed stays.
    const edited = index === this.shownLink ? this.#edited() : [], settings = settingsOf(link);
    for (const key of settingKeys.filter(key => !edited.includes(key))) {
      if ($(key).value !== settings[key]) $(key).value = settings[key];
      this.shown[key] = settings[key];
    }
    this.shownLink = index;
    $("apply").disabled = !edited.length;
  }
}
