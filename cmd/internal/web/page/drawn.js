// One node and one link, as they are drawn. A `look` says how large: {isNear, isDetailed, size, radius}.

import { classes, setAttributes, setChildren, setText, svg } from "./dom.js";
import { isBusy, loadText } from "./load.js";
import { Curve, kindOf, outline } from "./shapes.js";
import { distanceText, linkState, nodeFault } from "./words.js";

export class DrawnNode {
  constructor(node, attributes) {
    this.node = node;
    this.title = svg("title", {});
    this.shape = svg("path", { class: "shape" });
    this.mark = svg("text", { class: "mark" });
    this.address = svg("text", { class: "detail", y: 27 });
    this.badge = svg("g", { class: "badge" });
    this.group = svg("g", attributes, this.title, this.shape, svg("text", { class: "caption" }, node.caption), this.badge, this.mark, this.address);
  }

  // share is its distance as a part of the farthest, and angles are those at which its links leave.
  draw({ status, at, distance, share, problem, angles, flags }, { isNear, isDetailed, size, radius }) {
    const node = { ...this.node, container: this.node.container || !!status.guest }, fault = nodeFault(status);
    const dot = flags.picked ? radius + 3 : radius, [x, y] = isNear ? [node.width / 2, 15] : [dot, dot], scale = isNear ? size : 1;
    const known = distanceText(distance), name = node.label === node.name ? node.name : `${node.label} (${node.name})`;
    this.half = { x: x * scale + 3, y: y * scale + 3 };
    setAttributes(this.group, {
      transform: `translate(${at.x} ${at.y}) scale(${scale})`,
      class: classes({ node: true, [kindOf(node)]: true, ...flags, fault, wrong: problem, shaded: Number.isFinite(share), lost: distance === Infinity }),
    });
    this.group.style.setProperty("--share", Number.isFinite(share) ? `${Math.round(100 * share)}%` : "");
    setAttributes(this.shape, { d: outline(node, x, y) });
    setText(this.title, known ? `${name}, at a distance of ${known}` : name);
    const mark = fault || (problem?.replace("-", " ") ?? ""), markSide = freest([{ x: 0, y: 1 }, { x: 0, y: -1 }], angles).y;
    setText(this.mark, mark);
    const corner = freest(corners, angles);
    let markGap = 27;
    if (isDetailed && markSide > 0) markGap = 42; // beyond the address
    else if (known && corner.y === markSide) markGap = 35; // beyond the badge
    setAttributes(this.mark, { y: markSide * markGap });
    setText(this.address, isDetailed ? node.subnet ?? status.address : "");
    setChildren(this.badge, [isNear && !flags.picked && !fault && known, corner], ([text]) => text ? badge(text, corner.x * (x - 2), corner.y * 18) : []);
  }
}

const corners = [{ x: 1, y: -1 }, { x: -1, y: -1 }, { x: 1, y: 1 }, { x: -1, y: 1 }];

// freest returns the first of some directions that is well clear of all angles, or else the clearest.
function freest(directions, angles) {
  const wellClear = 0.6;
  const room = ({ x, y }) => Math.min(wellClear, ...angles.map(angle => Math.acos(Math.cos(angle - Math.atan2(y, x)))));
  return directions.reduce((best, direction) => room(direction) > room(best) ? direction : best);
}

function badge(text, x, y) {
  const width = 7.3 * text.length + 10;
  return [svg("rect", { x: x - width / 2, y: y - 8.5, width, height: 17, rx: 8.5 }), svg("text", { x, y }, text)];
}

export class DrawnLink {
  constructor(link, scene, attributes) {
    const [from, to] = link.ends.map(end => scene.nodes[end]);
    this.link = link;
    this.showsCost = !link.trunk && !scene.common_cost && !!link.cost_at;
    // middle is where along it the words stand.
    this.middle = link.cost_at ? new Curve(from, link.control, to).nearest(link.cost_at) : 0.5;
    this.title = svg("title", {});
    this.paths = ["reach", "load", "wire"].map(name => svg("path", { class: name }));
    this.arrows = svg("path", { class: "arrow" });
    this.group = svg("g", attributes, this.title, ...this.paths, this.arrows);
    this.words = svg("g", { class: "words" });
  }

  // For each end, sends tells whether its node's route leads over this link, and halves its node's half size.
  // isIdle is set if a node at its end is switched off.
  draw({ status, load, isIdle, curve, sends, halves, hasArrows, hasCost, flags }, look) {
    const ways = [curve, curve.reversed], state = linkState(status, side => ways[side].compass), blocked = state === "blocked";
    const marks = [this.link.directions && "⇄", (blocked || !status.up) && `(${state})`];
    const busy = status.up && isBusy(load), dropping = status.up && !isIdle && load?.drops > 0;
    setAttributes(this.group, { class: classes({ link: true, fault: !status.up, idle: isIdle, blocked, busy, dropping, ...flags }) });
    for (const path of this.paths) setAttributes(path, { d: curve.path });
    // Ten times the rate is a little wider.
    this.group.style.setProperty("--width", busy ? 3 * Math.log10(load.rate) - 5 : "");
    const arrows = ways.map((way, side) => hasArrows && sends[side] ? way.arrow(halves[side], look.isNear ? 6 * look.size : 4.5) : "");
    setAttributes(this.arrows, { d: arrows.join("") });
    const said = [!this.link.trunk && `cost ${status.cost}`, ...marks].filter(Boolean).join(" ");
    setText(this.title, [`${status.ends[0].node} ${status.ends[1].node}: ${said}`, this.link.directions ?? status.shaping, loadText(load)].filter(Boolean).join("\n"));

    const hasRoom = look.isNear || curve.length > 90;
    const lines = [
      [classes({ cost: true, fault: !status.up }), look.isNear && [this.showsCost && hasCost && status.cost, ...marks].filter(Boolean).join(" ")],
      ["detail", look.isDetailed && (this.link.directions ?? status.shaping)],
      ["rate", hasRoom && busy && loadText({ rate: load.rate })],
      ["drops", hasRoom && dropping && loadText({ drops: load.drops })],
    ].flatMap(([name, text]) => text ? text.split("\n").map(line => [name, line]) : []);
    const middle = curve.at(this.middle), size = look.isNear ? look.size : 1;
    const words = lines.map(([name, text], i) => ({ name, text, x: middle.x, y: middle.y + (i - (lines.length - 1) / 2) * 14 * size }));
    if (look.isDetailed) words.push(...status.ends.map((end, side) => endWords(end, ways[side].leaving(halves[side]), size)));
    setChildren(this.words, [words, size], () => words.flatMap(word => onPaper(word, size)));
  }
}

// onPaper writes over a patch that hides the link.
function onPaper({ name, text, x, y }, size) {
  const height = size * (name.startsWith("detail") ? 9.5 : 12.5), width = height * (0.61 * text.length + 0.5);
  return [
    svg("rect", { x: x - width / 2, y: y - 0.6 * height, width, height: 1.2 * height, rx: 0.4 * height }),
    svg("text", { class: name, x, y, "font-size": height }, text),
  ];
}

// endWords names an interface, a little way along its link.
function endWords(end, { x, y, dx, dy }, size) {
  const away = (dy > 0.6 ? 34 : 28) * size; // a node's address stands below it
  return { name: "detail interface", text: [end.interface, end.address].filter(Boolean).join(" "), x: x + away * dx, y: y + away * dy };
}
