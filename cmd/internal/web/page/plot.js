// Each router's distance to one destination over time.

const mostNamed = 12;

// seriesOf gives each router its steps, as [milliseconds, distance], where null is unreachable.
// A router with no change on record has had its present distance all along.
function seriesOf(events, tree, destination) {
  const series = new Map();
  for (const event of events) {
    if (event.destination !== destination || event.kind !== "route" && event.kind !== "unreachable") continue;
    if (!series.has(event.node)) series.set(event.node, []);
    series.get(event.node).push([Date.parse(event.time), event.kind === "route" ? event.cost : null]);
  }
  for (const hop of tree) {
    if (!series.has(hop.node) && hop.delivers && hop.node !== destination) series.set(hop.node, [[-Infinity, hop.cost]]);
  }
  return new Map([...series].sort(([a], [b]) => a < b ? -1 : 1));
}

// span frames the last burst of changes, so that a quick count is not squeezed by a long quiet.
function span(series, now) {
  const times = [...series.values()].flat().map(([time]) => time).filter(Number.isFinite).sort((a, b) => b - a);
  if (!times.length) return [now - 10_000, now];
  const gap = times.findIndex((time, i) => time - (times[i + 1] ?? -Infinity) > 4000);
  const margin = Math.max((times[0] - times[gap]) / 8, 20);
  return [times[gap] - margin, times[0] + margin];
}

export function drawPlot(canvas, events, tree, destination) {
  const { clientWidth: width, clientHeight: height } = canvas, pen = canvas.getContext("2d");
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  if (destination === undefined) return;
  const series = seriesOf(events, tree, destination), [start, end] = span(series, Date.now());
  const visible = steps => steps.filter((_, i) => (steps[i + 1]?.[0] ?? Infinity) > start);
  const most = Math.max(1, ...[...series.values()].flatMap(visible).map(([, distance]) => distance));
  const left = 46, right = width - 90, top = 10, bottom = height - 20, ink = getComputedStyle(canvas).color;
  const x = time => left + (Math.max(time, start) - start) / (end - start) * (right - left);
  const y = distance => distance === null ? top : bottom - distance / most * (bottom - top - 20);

  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: ink, textBaseline: "middle", textAlign: "right" });
  for (const distance of [0, most / 2, most, null]) {
    pen.globalAlpha = 1;
    pen.fillText(distance === null ? "∞" : +distance.toPrecision(3), left - 6, y(distance));
    pen.globalAlpha = 0.25;
    pen.fillRect(left, y(distance), right - left, 1);
  }
  pen.globalAlpha = 1;
  pen.fillText(`+${((end - start) / 1000).toFixed(2)} s`, right, height - 7);
  pen.textAlign = "left";
  pen.fillText(new Date(start).toLocaleTimeString("en-GB"), left, height - 7);

  [...series].forEach(([name, steps], index) => {
    pen.strokeStyle = pen.fillStyle = `oklch(62% 0.17 ${250 + index * 137.5})`;
    pen.lineWidth = series.size > mostNamed ? 1 : 2;
    pen.beginPath();
    visible(steps).forEach(([time, distance], i, all) => {
      pen.lineTo(x(time), y(distance));
      pen.lineTo(x(all[i + 1]?.[0] ?? end), y(distance));
    });
    pen.stroke();
    if (series.size <= mostNamed) pen.fillText(`${name} ${steps.at(-1)[1] ?? "∞"}`, right + 8, top + index * Math.min(15, (height - 16) / series.size), 80);
  });
}
