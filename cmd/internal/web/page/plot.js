// The distance to one destination over time, for the routers whose distance changed.

import { setChildren, svg } from "./dom.js";
import { byName, distanceText } from "./words.js";

const labelHeight = 15, letterWidth = 7.9;

// roundTicks returns multiples of 1, 2 or 5 that span from low to high, about count of them.
function roundTicks(low, high, count, leastStep = 0) {
  const rough = Math.max((high - low || 1) / count, leastStep), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough), first = Math.floor(low / step);
  return Array.from({ length: Math.max(Math.ceil(high / step) - first, 1) + 1 }, (_, i) => +((first + i) * step).toPrecision(6));
}

// linesOf gives each router its points, as [time, distance]. One that only found another way of the same length has none.
function linesOf({ steps, before, scene }) {
  const lines = [...before].map(([node, { distance }]) => ({ name: scene.nodes[node].caption, node, points: distance === undefined ? [] : [[-Infinity, distance]] }));
  const byNode = new Map(lines.map(line => [line.node, line]));
  for (const { node, time, distance } of steps) {
    const { points } = byNode.get(node);
    if (points.at(-1)?.[1] !== distance) points.push([time, distance]);
  }
  return lines.filter(({ points }) => points.at(-1)[0] !== -Infinity);
}

// spread moves heights apart until labels fit, and keeps their order.
function spread(heights, top, bottom) {
  const order = [...heights.keys()].sort((a, b) => heights[a] - heights[b]), places = [];
  let least = top;
  for (const line of order) {
    places[line] = Math.max(heights[line], least);
    least = places[line] + labelHeight;
  }
  let most = bottom;
  for (const line of order.toReversed()) {
    places[line] = Math.min(places[line], most);
    most = places[line] - labelHeight;
  }
  return places;
}

// drawPlot marks the time of a replay, unless that is null. It hides a plot with no lines.
export function drawPlot(frame, history, cursor) {
  const all = linesOf(history);
  frame.toggleAttribute("hidden", !all.length);
  if (!all.length) return;
  const { clientWidth: width, clientHeight: height } = frame;
  const mostLines = Math.min(6, Math.floor((height - 40) / labelHeight));
  const lines = all.toSorted((a, b) => b.points.length - a.points.length).slice(0, mostLines).sort((a, b) => byName(a.name, b.name));
  const which = all.length > lines.length ? `, for ${lines.length} of the ${all.length} routers that changed` : "";
  const title = `Distance to ${history.scene.nodes[history.destination].caption}${which}`;
  const data = { width, height, cursor, title, cause: history.causeText, last: history.steps.at(-1).time, lines };
  setChildren(frame, data, draw);
}

function draw({ width, height, cursor, title, cause, last, lines }) {
  const ends = lines.map(({ name, points }) => `${name} ${distanceText(points.at(-1)[1])}`);
  const distances = lines.flatMap(line => line.points.map(([, distance]) => distance)), finite = distances.filter(Number.isFinite);
  const levels = finite.length ? roundTicks(Math.min(...finite), Math.max(...finite), 4, finite.every(Number.isInteger) ? 1 : 0) : [0, 1];
  const hasInfinity = distances.includes(Infinity);
  const left = 50, right = width - 22 - letterWidth * Math.max(4, ...ends.map(end => end.length)), top = 30, bottom = height - 24;
  const times = roundTicks(0, 1.08 * last, (right - left) / 120), end = times.at(-1), start = -end / 14;
  const x = time => left + (Math.max(time, start) - start) / (end - start) * (right - left);
  const highest = hasInfinity ? top + 20 : top;
  const y = distance => distance === Infinity ? top : bottom - (distance - levels[0]) / (levels.at(-1) - levels[0]) * (bottom - highest);
  const timeLabel = time => end >= 1000 ? `${+(time / 1000).toPrecision(6)} s` : `${time} ms`;
  const labelsAt = spread(lines.map(line => y(line.points.at(-1)[1])), top - 4, bottom + 4);
  const text = (name, at, words) => svg("text", { class: name, ...at }, words);
  const rule = (name, d) => svg("path", { class: name, d });

  return [
    ...[...levels, ...hasInfinity ? [Infinity] : []].flatMap(level =>
      [rule("grid", `M${left} ${y(level)}H${right}`), text("level", { x: left - 8, y: y(level) }, distanceText(level))]),
    ...times.flatMap(time => [rule("grid", `M${x(time)} ${bottom}v5`), text("tick", { x: x(time), y: bottom + 15 }, timeLabel(time))]),
    rule("cause", `M${x(0)} 4V${bottom}`), text("cause", { x: x(0) + 7, y: 11 }, cause),
    text("heading", { x: width - 4, y: 11 }, title),
    ...lines.map(({ points }, i) => {
      // Each lies a little aside, or routers at one distance would hide each other.
      const aside = 1.6 * (i - (lines.length - 1) / 2), level = distance => y(distance) + aside;
      const d = `M${x(points[0][0])} ${level(points[0][1])}${points.slice(1).map(([time, distance]) => `H${x(time) + aside}V${level(distance)}`).join("")}H${right}`;
      return svg("g", { class: `line line${i}` }, rule("", `${d}L${right + 10} ${labelsAt[i]}`), text("", { x: right + 14, y: labelsAt[i] }, ends[i]));
    }),
    ...cursor === null ? [] : [rule("cursor", `M${x(cursor)} ${top - 8}V${bottom}`)],
  ];
}
