// Pausing, stepping and replaying a convergence.

import { $, setText } from "./dom.js";
import { drawPlot } from "./plot.js";
import { eventText, plural, timeText } from "./words.js";

// A replay takes stepTime for each step, unless that would take more than mostTime in all.
const stepTime = 900, mostTime = 30_000;

export class Replay {
  // live is the newest history. held is the one being looked at, or null, and step how far into it.
  live = null;
  held = null;
  step = 0;

  constructor(changed) {
    this.changed = changed;
    $("replay").onclick = () => this.#play(0);
    $("pause").onclick = () => {
      if (this.held && !this.timer) this.#play(this.step);
      else this.seek(this.#position);
    };
    $("back").onclick = () => this.seek(this.#position - 1);
    $("forward").onclick = () => this.seek(this.#position + 1);
    $("step").oninput = event => this.seek(+event.target.value);
    $("live").onclick = () => this.goLive();
  }

  get #history() {
    return this.held ?? this.live;
  }

  get #position() {
    return this.held ? this.step : this.live.steps.length;
  }

  seek(step) {
    this.#stop();
    this.held = this.#history;
    this.step = step;
    this.changed();
  }

  goLive() {
    this.#stop();
    this.held = null;
    this.changed();
  }

  #stop() {
    clearInterval(this.timer);
    this.timer = null;
  }

  #play(from) {
    this.seek(from);
    const { length } = this.held.steps;
    this.timer = setInterval(() => {
      this.step++;
      if (this.step >= length) this.#stop();
      this.changed();
    }, Math.min(stepTime, mostTime / length));
    this.changed();
  }

  // show hides the whole strip if no route has changed.
  show() {
    const history = this.#history, count = history?.steps.length ?? 0;
    $("time").hidden = !count;
    if (!count) return;
    const position = this.#position, step = history.steps[position - 1], isPaused = this.held && !this.timer;
    Object.assign($("step"), { max: count, value: position });
    setText($("pause"), isPaused ? "Play" : "Pause");
    $("pause").disabled = isPaused && position === count;
    $("back").disabled = position === 0;
    $("forward").disabled = position === count;
    $("live").disabled = !this.held;
    const cause = history.countToInfinity ? `with a ${history.countToInfinity.text}` : `after “${history.causeText}”`;
    const summary = `${plural(count, "change")} in ${timeText(history.steps.at(-1).time)}, ${cause}`;
    const told = step ? `${timeText(step.time)}, ${eventText(step.event)}` : history.causeText;
    setText($("story"), this.held ? `Step ${position} of ${count}. ${told}` : summary);
    drawPlot($("plot"), history, this.held ? step?.time ?? 0 : null);
  }
}
