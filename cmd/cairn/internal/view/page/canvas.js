// The map's canvas: it pans, zooms and draws, and knows nothing of the server.

const ink = { route: "#10233f", join: "#e6a100", slow: "#d55e00", quick: "#009e73", pruned: "#8a8f98", pin: "#a23b9c" };
const zoneInk = { closed: "#c2182f", slow: "#a87400" };
const roomInks = ["#6f9fd8", "#b08fd0", "#62b5b0", "#c9a45c", "#8cb369", "#d58ba5", "#7f8fe0", "#a99a8c"];

// trace sorts a scene's lines into one path for each way to draw them, so that a frame is a few calls.
function trace(scene, colour) {
  const paths = new Map();
  for (const [x1, y1, x2, y2, room, factor, pruned] of scene.lines) {
    const usual = colour ?? (room < 0 ? "#9aa7b5" : roomInks[room % roomInks.length]);
    const stroke = factor > 1.15 ? ink.slow : factor < 0.87 ? ink.quick : pruned ? ink.pruned : usual;
    const key = `${stroke} ${pruned}`;
    if (!paths.has(key)) paths.set(key, { stroke, pruned, bold: stroke === ink.slow || stroke === ink.quick, path: new Path2D() });
    const { path } = paths.get(key);
    path.moveTo(x1 - scene.bounds[0], y1 - scene.bounds[1]); // a path holds only single precision
    path.lineTo(x2 - scene.bounds[0], y2 - scene.bounds[1]);
  }
  return [...paths.values()];
}

// zoneMark returns the mark that names a zone, in its middle.
function zoneMark({ name, area, closed, factor }) {
  const mean = (axis) => area.reduce((sum, corner) => sum + corner[axis], 0) / area.length;
  return { name: closed ? name : `${name} ×${factor}`, x: mean(0), y: mean(1) };
}

export class MapCanvas {
  x = 0; // the metres at the centre
  y = 0;
  scale = 10; // pixels a metre
  layers = new Map();
  grid = null;
  ends = [];
  route = null;

  constructor(canvas, { onClick, onMove }) {
    Object.assign(this, { canvas, onMove, context: canvas.getContext("2d") });
    new ResizeObserver(() => this.redraw()).observe(canvas);
    canvas.addEventListener("wheel", (e) => {
      e.preventDefault();
      this.zoom(Math.exp(-e.deltaY / 400), e.offsetX, e.offsetY);
    }, { passive: false });
    this.followPointers(onClick);
  }

  followPointers(onClick) {
    const pointers = new Map();
    let dragged = 0;
    this.canvas.onpointerdown = (e) => {
      this.canvas.setPointerCapture(e.pointerId);
      dragged = pointers.size ? Infinity : 0;
      pointers.set(e.pointerId, [e.offsetX, e.offsetY]);
    };
    this.canvas.onpointermove = (e) => {
      if (!pointers.has(e.pointerId)) return;
      const [x, y] = pointers.get(e.pointerId);
      const other = [...pointers].find(([id]) => id !== e.pointerId)?.[1];
      pointers.set(e.pointerId, [e.offsetX, e.offsetY]);
      dragged += Math.hypot(e.offsetX - x, e.offsetY - y);
      if (other) {
        this.zoom(Math.hypot(e.offsetX - other[0], e.offsetY - other[1]) / (Math.hypot(x - other[0], y - other[1]) || 1), ...other);
      } else {
        this.look(this.x - (e.offsetX - x) / this.scale, this.y + (e.offsetY - y) / this.scale, this.scale);
      }
    };
    this.canvas.onpointerup = (e) => {
      if (pointers.delete(e.pointerId) && dragged < 5) onClick(this.toWorld(e.offsetX, e.offsetY));
    };
    this.canvas.onpointercancel = (e) => pointers.delete(e.pointerId);
  }

  toWorld(px, py) {
    return [this.x + (px - this.canvas.clientWidth / 2) / this.scale, this.y - (py - this.canvas.clientHeight / 2) / this.scale];
  }

  toScreen(x, y) {
    return [this.canvas.clientWidth / 2 + (x - this.x) * this.scale, this.canvas.clientHeight / 2 - (y - this.y) * this.scale];
  }

  // window returns the corners of what is in sight, with a margin to pan into.
  window() {
    const { clientWidth: w, clientHeight: h } = this.canvas;
    return [...this.toWorld(-w / 4, 1.25 * h), ...this.toWorld(1.25 * w, -h / 4)];
  }

  look(x, y, scale) {
    Object.assign(this, { x, y, scale });
    this.redraw();
    this.onMove();
  }

  zoom(by, px = this.canvas.clientWidth / 2, py = this.canvas.clientHeight / 2) {
    const [x, y] = this.toWorld(px, py);
    const scale = Math.min(Math.max(this.scale * by, 1e-3), 1000);
    this.look(x + (this.x - x) * this.scale / scale, y + (this.y - y) * this.scale / scale, scale);
  }

  fit() {
    const boxes = [...this.layers.values()].filter((l) => l.scene.places).map((l) => l.scene.bounds);
    if (!boxes.length) return;
    const [x0, y0, x1, y1] = [Math.min, Math.min, Math.max, Math.max].map((pick, n) => pick(...boxes.map((b) => b[n])));
    this.look((x0 + x1) / 2, (y0 + y1) / 2, 0.9 * Math.min(this.canvas.clientWidth / (x1 - x0 + 1), this.canvas.clientHeight / (y1 - y0 + 1)));
  }

  show(name, scene, colour) {
    this.layers.set(name, { scene, paths: trace(scene, colour) });
    this.redraw();
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  draw() {
    const { canvas, context: c } = this;
    [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
    c.scale(devicePixelRatio, devicePixelRatio);
    c.lineCap = c.lineJoin = "round";
    if (this.grid) {
      this.inMetres(this.grid.origin, () => {
        c.rotate(this.grid.yaw);
        c.imageSmoothingEnabled = this.scale * this.grid.size[0] < this.grid.image.width;
        c.drawImage(this.grid.image, 0, 0, ...this.grid.size);
      });
    }
    for (const { scene, paths } of this.layers.values()) {
      this.inMetres(scene.bounds, () => {
        for (const { stroke, pruned, bold, path } of paths) {
          Object.assign(c, { strokeStyle: stroke, lineWidth: (bold ? 2 : 1) / this.scale, lineCap: "butt" });
          c.setLineDash(pruned ? [4 / this.scale, 3 / this.scale] : []);
          c.stroke(path);
        }
      });
    }
    for (const zone of this.zones()) this.drawZone(zone);
    if (this.route) this.drawRoute();
    this.drawMarks();
  }

  inMetres([x, y], draw) {
    this.context.save();
    this.context.translate(...this.toScreen(x, y));
    this.context.scale(this.scale, -this.scale);
    draw();
    this.context.restore();
  }

  dot([x, y], radius, fill, stroke, width = 2) {
    const c = Object.assign(this.context, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
    c.beginPath();
    c.arc(...this.toScreen(x, y), radius, 0, 2 * Math.PI);
    c.fill();
    c.stroke();
  }

  zones() {
    return [...this.layers.values()].flatMap((l) => l.scene.zones);
  }

  drawZone(zone) {
    const colour = zone.closed ? zoneInk.closed : zoneInk.slow;
    const c = Object.assign(this.context, { strokeStyle: colour, fillStyle: `${colour}40`, lineWidth: 2 });
    c.beginPath();
    for (const [x, y] of zone.area) c.lineTo(...this.toScreen(x, y));
    c.closePath();
    c.fill();
    c.stroke();
  }

  drawRoute() {
    const c = this.context;
    for (const [strokeStyle, lineWidth] of [["white", 7], [ink.route, 3]]) {
      Object.assign(c, { strokeStyle, lineWidth }).beginPath();
      for (const [x, y] of this.route.waypoints) c.lineTo(...this.toScreen(x, y));
      c.stroke();
    }
    for (const point of this.route.waypoints) this.dot(point, 3.5, "white", ink.route);
    for (const point of this.route.joins) this.dot(point, 9, "transparent", ink.join, 4);
  }

  // drawMarks leaves out a name that would cover another.
  drawMarks() {
    const c = Object.assign(this.context, { font: "12px system-ui, sans-serif", textAlign: "center" });
    const taken = [];
    const marks = [...this.layers.values()].flatMap((l) => l.scene.marks);
    for (const mark of [...this.zones().map(zoneMark), ...marks]) {
      const [x, y] = this.toScreen(mark.x, mark.y);
      if (mark.pin) {
        c.fillStyle = ink.pin;
        c.fill(new Path2D(`M${x} ${y - 7}l7 7l-7 7l-7 -7z`));
      }
      const half = c.measureText(mark.name).width / 2 + 4;
      if (taken.some((t) => Math.abs(t.x - x) < t.half + half && Math.abs(t.y - y) < 18)) continue;
      taken.push({ x, y, half });
      Object.assign(c, { strokeStyle: "white", lineWidth: 4, fillStyle: "#1d2733" });
      c.strokeText(mark.name, x, y - 10);
      c.fillText(mark.name, x, y - 10);
    }
    this.ends.forEach((point, n) => point && this.dot(point, 7, n ? "#b3261e" : "#1a7f4b", "white"));
  }
}
