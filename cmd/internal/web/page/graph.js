// The drawing of the network. The server gives its geometry.

import { classes, setChildren, svg } from "./dom.js";
import { DrawnLink, DrawnNode } from "./drawn.js";
import { placeLabels } from "./labels.js";
import { Places } from "./places.js";
import { border, followDrag, Viewport } from "./viewport.js";
import { distanceText, nodeFault } from "./words.js";

// Beyond this many nodes, Tab passes the graph by; the lists in the header reach everything.
const mostTabStops = 60;
// Below nearScale nodes are dots, and below namedScale only those that matter have names.
const nearScale = 0.72, namedScale = 0.4;
// Below roomyScale the distances take the room of the costs, except on a path.
const roomyScale = 1.05;
// Up to this many nodes are named in any case, if there is room.
const fewNodes = 60;
const letterWidth = 7.9, labelHeight = 17;

export class Graph {
  nodes = [];
  links = [];

  // pick is called with {node} or {link}, an index, or with {} for the background. changed is called when the user moves anything.
  constructor(frame, pick, changed) {
    Object.assign(this, { frame, changed, content: svg("g", {}) });
    frame.append(this.content);
    this.viewport = new Viewport(frame, this.content, () => this.places?.bounds ?? { x: 0, y: 0, width: 1, height: 1 }, () => this.#drawSoon());
    const target = event => {
      const { node, link } = event.target.closest("[data-node], [data-link]")?.dataset ?? {};
      return node ? { node: +node } : link ? { link: +link } : {};
    };
    frame.addEventListener("pointerdown", event => this.#drag(event, target(event).node));
    frame.addEventListener("click", event => {
      if (!this.wasDragged) pick(target(event));
    });
    frame.addEventListener("keydown", event => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      pick(target(event));
    });
  }

  build(scene) {
    const button = label => ({ role: "button", "aria-label": label, ...(scene.nodes.length <= mostTabStops && { tabindex: 0 }) });
    Object.assign(this, { scene, view: null, places: new Places(scene), labels: svg("g", {}), packet: svg("circle", { class: "packet", r: 0 }) });
    this.nodes = scene.nodes.map((node, index) => new DrawnNode(node, { "data-node": index, ...button(node.label) }));
    this.links = scene.links.map((link, index) =>
      new DrawnLink(link, scene, { "data-link": index, ...button(`link ${link.ends.map(end => scene.nodes[end].name).join(" ")}`) }));
    this.content.replaceChildren(
      svg("g", {}, ...this.links.map(link => link.group)),
      svg("g", {}, ...this.links.map(link => link.words)),
      svg("g", {}, ...this.nodes.map(node => node.group)),
      this.labels, this.packet);
    if (this.viewport.fitted) this.viewport.fit();
  }

  // show takes {status, picked, hops, distances, loads, group, acting}. hops holds, by node, the
  // forwarding to draw: a whole tree, or the paths between two.
  show(view) {
    this.view = view;
    this.#drawSoon();
  }

  resetPlaces() {
    this.places.reset();
    this.viewport.fit();
  }

  // curve is that of a link, in pixels, from one of its ends.
  curve({ from, link }) {
    const curve = this.places.curve(link, point => this.viewport.project(point));
    return this.scene.links[link].ends[0] === from ? curve : curve.reversed;
  }

  #drag(start, node) {
    this.wasDragged = false;
    const moved = (x, y) => {
      this.wasDragged = true;
      if (node === undefined) this.viewport.pan(x, y);
      else this.places.move(node, this.viewport.unproject({ x, y }));
      this.#drawSoon();
    };
    const ended = () => {
      if (node !== undefined) this.places.save();
    };
    followDrag(start, moved, ended);
  }

  #drawSoon() {
    cancelAnimationFrame(this.nextDrawing);
    this.nextDrawing = requestAnimationFrame(() => {
      if (this.view) this.#draw();
    });
  }

  // #look says how large things are at this zoom.
  #look() {
    const { scale, fittedScale } = this.viewport;
    return {
      isNear: scale >= nearScale, isDetailed: scale >= Math.max(1.7, 1.3 * fittedScale),
      size: Math.min(Math.max(1.1 * scale, 0.85), 1.7), radius: Math.min(Math.max(22 * scale, 4), 8),
    };
  }

  #draw() {
    const { status, picked, hops, distances, loads, group, acting } = this.view, look = this.#look(), isPath = picked.nodes.length === 2;
    const senders = new Map(), wrongLinks = new Set(), onPath = new Set(isPath ? hops.keys() : []);
    for (const hop of hops.values()) {
      for (const { from, link } of hop.steps ?? []) {
        if (!senders.has(link)) senders.set(link, new Set());
        senders.get(link).add(from);
        if (isPath) onPath.add(from);
        if (hop.problem) wrongLinks.add(link);
      }
    }
    this.farthest = Math.max(0, ...distances.filter(Number.isFinite));
    this.isNear = look.isNear;
    this.frame.setAttribute("class", classes({ near: look.isNear, far: !look.isNear, path: isPath }));
    this.frame.style.setProperty("--size", look.isNear ? look.size : 0.9);

    const curves = this.scene.links.map(({ ends }, link) => this.curve({ from: ends[0], link })), angles = this.nodes.map(() => []);
    for (const [link, curve] of curves.entries()) {
      const [from, to] = this.scene.links[link].ends;
      angles[from].push(curve.angle);
      angles[to].push(curve.reversed.angle);
    }
    const states = status.nodes.map((node, index) => ({
      status: node, at: this.viewport.project(this.places.of(index)), problem: hops.get(index)?.problem,
      angles: angles[index], distance: distances[index], share: distances[index] / (this.farthest || 1),
      flags: { picked: picked.nodes.includes(index), route: onPath.has(index), grouped: group?.has(index), acting: acting === index },
    }));
    this.nodes.forEach((node, index) => node.draw(states[index], look));
    this.links.forEach((link, index) => {
      const { ends } = this.scene.links[index], sends = ends.map(node => senders.get(index)?.has(node));
      link.draw({
        status: status.links[index], load: loads?.[index], curve: curves[index], sends,
        hasCost: this.viewport.scale >= roomyScale || !picked.nodes.length || picked.link === index || isPath && sends.includes(true),
        isIdle: ends.some(node => status.nodes[node].state === "stopped"),
        halves: ends.map(node => this.nodes[node].half), hasArrows: look.isNear || !isPath && this.viewport.scale >= namedScale,
        flags: { route: sends.includes(true), wrong: wrongLinks.has(index), picked: picked.link === index },
      }, look);
    });
    const path = isPath ? [...senders.keys()].flatMap(link => curves[link].points) : [];
    setChildren(this.labels, look.isNear ? [] : this.#placeLabels(states, path, look), labels => labels.flatMap(drawLabel));
    this.changed();
  }

  // path is some points that labels should leave in view, as they do the nodes.
  #placeLabels(states, path, { radius }) {
    const hasRoom = this.viewport.scale >= namedScale || states.length <= fewNodes;
    const labels = states.map(({ status, at, distance, flags }, node) => {
      const { caption, hub } = this.scene.nodes[node], fault = nodeFault(status);
      // These call for a label even without room, the most pressing first.
      const reasons = [flags.picked, flags.acting, fault, flags.route, hub];
      const rank = [...reasons, hasRoom].findIndex(Boolean);
      const note = fault || (hasRoom && !flags.picked ? distanceText(distance) : "");
      const half = { x: (`${caption} ${note}`.trim().length * letterWidth) / 2 + 3, y: labelHeight / 2 };
      return { ...at, node, caption, note, half, rank, needed: reasons.some(Boolean), class: classes({ label: true, ...flags, fault, hub }) };
    });
    const { x, width } = this.places.bounds, [left, right] = [x, x + width].map(edge => this.viewport.project({ x: edge, y: 0 }).x);
    const wanted = labels.filter(label => label.rank >= 0).sort((a, b) => a.rank - b.rank);
    return placeLabels(wanted, [...states.map(state => state.at), ...path], radius, { left: left - border.x, right: right + border.x });
  }
}

function drawLabel({ x, y, at, half, isOff, node, caption, note, class: names }) {
  const leader = isOff ? [svg("path", { class: "leader", d: `M${x} ${y}L${at.x} ${at.y}` })] : [];
  return [...leader, svg("g", { class: names, "data-node": node, transform: `translate(${at.x} ${at.y})` },
    svg("rect", { x: -half.x, y: -half.y, width: 2 * half.x, height: 2 * half.y, rx: 4 }),
    svg("text", {}, caption, svg("tspan", {}, note && ` ${note}`)))];
}
