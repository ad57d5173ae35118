// Pan and zoom, by pointer, wheel and keyboard. Zooming spreads the nodes apart; the graph chooses their size.

// border is the room around a fitted drawing, in pixels.
export const border = { x: 28, y: 20 };

// followDrag calls moved with each step of a pointer, once that has gone too far for a click.
export function followDrag(start, moved, ended = () => {}) {
  const end = new AbortController(), options = { signal: end.signal };
  let last = start;
  addEventListener("pointermove", event => {
    if (last === start && Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) <= 4) return;
    moved(event.clientX - last.clientX, event.clientY - last.clientY);
    last = event;
  }, options);
  for (const type of ["pointerup", "pointercancel"]) {
    addEventListener(type, () => {
      end.abort();
      ended();
    }, options);
  }
}

export class Viewport {
  // fitted is true until the user moves the view.
  fitted = true;
  scale = 1;
  fittedScale = 1;
  // stretch lets a drawing fill a frame of another shape.
  stretch = { x: 1, y: 1 };
  offset = { x: 0, y: 0 };

  // bounds returns the drawing's extent, as {x, y, width, height}, and rescaled is called when it must be drawn again.
  constructor(frame, content, bounds, rescaled) {
    Object.assign(this, { frame, content, bounds, rescaled });
    const resizes = new ResizeObserver(() => {
      if (this.fitted) this.fit();
    });
    resizes.observe(frame);
    frame.addEventListener("wheel", event => {
      event.preventDefault();
      const box = frame.getBoundingClientRect();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.clientX - box.left, event.clientY - box.top);
    }, { passive: false });
    frame.addEventListener("keydown", event => this.#key(event));
  }

  // project gives a point of the scene in the content's pixels, and unproject the reverse.
  project({ x, y }) {
    return { x: x * this.scale * this.stretch.x, y: y * this.scale * this.stretch.y };
  }

  unproject({ x, y }) {
    return { x: x / this.scale / this.stretch.x, y: y / this.scale / this.stretch.y };
  }

  fit() {
    const mostScale = 2.6, mostStretch = 1.6;
    const { clientWidth: width, clientHeight: height } = this.frame, bounds = this.bounds();
    const across = (width - 2 * border.x) / bounds.width, down = (height - 2 * border.y) / bounds.height;
    this.fittedScale = Math.max(Math.min(across, down, mostScale), 0.01);
    this.scale = this.fittedScale;
    this.stretch = { x: Math.min(across / this.scale, mostStretch), y: Math.min(down / this.scale, mostStretch) };
    const centre = this.project({ x: bounds.x + bounds.width / 2, y: bounds.y + bounds.height / 2 });
    this.offset = { x: width / 2 - centre.x, y: height / 2 - centre.y };
    this.pan(0, 0);
    this.fitted = true;
    this.rescaled();
  }

  zoom(wanted, x = this.frame.clientWidth / 2, y = this.frame.clientHeight / 2) {
    const factor = Math.min(Math.max(this.scale * wanted, this.fittedScale / 2), 8) / this.scale;
    this.scale *= factor;
    this.pan((x - this.offset.x) * (1 - factor), (y - this.offset.y) * (1 - factor));
    this.rescaled();
  }

  pan(dx, dy) {
    this.offset = { x: this.offset.x + dx, y: this.offset.y + dy };
    this.fitted = false;
    this.content.setAttribute("transform", `translate(${this.offset.x} ${this.offset.y})`);
  }

  #key(event) {
    const act = {
      ArrowLeft: () => this.pan(60, 0), ArrowRight: () => this.pan(-60, 0),
      ArrowUp: () => this.pan(0, 60), ArrowDown: () => this.pan(0, -60),
      "+": () => this.zoom(1.4), "=": () => this.zoom(1.4), "-": () => this.zoom(1 / 1.4), 0: () => this.fit(),
    }[event.key];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  }
}
