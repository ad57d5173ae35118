// Pan and zoom, by pointer, wheel and keyboard.

export class Viewport {
  // fitted is true until the user moves the view.
  fitted = true;
  size = { width: 1, height: 1 };

  constructor(frame, content) {
    Object.assign(this, { frame, content, x: 0, y: 0, scale: 1 });
    new ResizeObserver(() => this.fitted && this.fit()).observe(frame);
    frame.addEventListener("wheel", event => {
      event.preventDefault();
      const box = frame.getBoundingClientRect();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.clientX - box.left, event.clientY - box.top);
    }, { passive: false });
    frame.addEventListener("pointerdown", event => this.#drag(event));
    frame.addEventListener("keydown", event => this.#key(event));
  }

  fit(size = this.size) {
    const { clientWidth: width, clientHeight: height } = this.frame;
    this.size = size;
    this.scale = Math.min(width / size.width, height / size.height, 2.2);
    this.x = (width - size.width * this.scale) / 2;
    this.y = (height - size.height * this.scale) / 2;
    this.pan(0, 0);
    this.fitted = true;
  }

  zoom(factor, x = this.frame.clientWidth / 2, y = this.frame.clientHeight / 2) {
    factor = Math.min(Math.max(this.scale * factor, 0.03), 6) / this.scale;
    this.scale *= factor;
    this.pan((x - this.x) * (1 - factor), (y - this.y) * (1 - factor));
  }

  pan(dx, dy) {
    this.x += dx;
    this.y += dy;
    this.fitted = false;
    this.content.setAttribute("transform", `translate(${this.x} ${this.y}) scale(${this.scale})`);
    // Text too small to read is only clutter, and thin lines would vanish.
    this.frame.classList.toggle("far", this.scale < 0.6);
    this.frame.classList.toggle("farther", this.scale < 0.3);
    this.frame.style.setProperty("--thick", this.scale < 0.3 ? 3 : this.scale < 0.6 ? 1.6 : 1);
  }

  #drag(start) {
    let last = start;
    const end = new AbortController(), options = { signal: end.signal };
    this.dragged = false;
    addEventListener("pointermove", event => {
      this.dragged ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > 4;
      if (!this.dragged) return;
      this.pan(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    }, options);
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => end.abort(), options);
  }

  #key(event) {
    const act = {
      ArrowLeft: () => this.pan(60, 0), ArrowRight: () => this.pan(-60, 0),
      ArrowUp: () => this.pan(0, 60), ArrowDown: () => this.pan(0, -60),
      "+": () => this.zoom(1.3), "=": () => this.zoom(1.3), "-": () => this.zoom(1 / 1.3), 0: () => this.fit(),
    }[event.key];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  }
}
