// The viewer: a wipe between two stacks of images, with zoom, exposure and a player.
"use strict";

const FRAME_MILLISECONDS = 125;
const stacks = new Map(); // A promise of each stack of images, by the name of its script.
const arrivals = new Map();

// Called by the scripts that viewer.py writes.
function receiveImages(name, stack) {
  arrivals.get(name)(stack);
}

async function unpack({ data, ...shape }) {
  const text = atob(data);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const codes = new Uint16Array(planes.length / 2);
  for (let i = 0; i < codes.length; i++) codes[i] = planes[i] | (planes[codes.length + i] << 8);
  return { ...shape, codes };
}

function loadStack(name) {
  if (!stacks.has(name)) {
    const arrival = new Promise((resolve, reject) => {
      arrivals.set(name, resolve);
      const script = document.createElement("script");
      script.src = name;
      script.onerror = () => reject(new Error(`${name} is missing: keep this page in its folder.`));
      document.head.append(script);
    });
    stacks.set(name, arrival.then(unpack));
  }
  return stacks.get(name);
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function paint(canvas, stack, frame, table) {
  const { width, height, codes } = stack;
  const image = new ImageData(width, height);
  const pixels = image.data;
  let from = Math.min(frame, stack.frames - 1) * width * height * 3;
  for (let to = 0; to < pixels.length; to += 4, from += 3) {
    pixels[to] = table[codes[from]];
    pixels[to + 1] = table[codes[from + 1]];
    pixels[to + 2] = table[codes[from + 2]];
    pixels[to + 3] = 255;
  }
  Object.assign(canvas, { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

class Viewer {
  constructor(form) {
    this.form = form;
    this.controls = form.elements;
    this.images = JSON.parse(form.dataset.images);
    this.stage = form.querySelector(".stage");
    this.zoom = 1;
    this.corner = [0, 0]; // Top left of the visible part, from 0 to 1 in the image.
    this.timer = null;
    this.draws = 0;
    this.controls.play.disabled = this.images.frames < 2;
    this.listenToControls();
    this.listenToPointer();
    this.place();
  }

  value(name) {
    return Number(this.controls[name].value);
  }

  show(name, text) {
    this.form.querySelector(`output[data-for=${name}]`).textContent = text;
  }

  listenToControls() {
    const { controls } = this;
    this.form.addEventListener("input", ({ target: { name } }) => {
      if (name === "wipe") return this.place();
      if (name === "zoom") return this.zoomTo(this.value("zoom"), [0.5, 0.5]);
      if (name === "run" || name === "view") this.play(false);
      if (name === "run") controls.view.value = "runs";
      if (controls.view.value === "still") controls.run.value = 1;
      this.draw();
    });
    controls.play.addEventListener("click", () => this.play(this.timer === null));
    controls.home.addEventListener("click", () => {
      controls.wipe.value = 50;
      controls.exposure.value = 0;
      this.zoomTo(0, [0, 0]);
      this.draw();
    });
  }

  listenToPointer() {
    const { stage } = this;
    const at = (event) => {
      const box = stage.getBoundingClientRect();
      return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
    };
    let drag = null;
    stage.addEventListener("pointerdown", (event) => {
      const wipes = this.zoom === 1 || event.target.matches(".divider");
      drag = { wipes, last: at(event) };
      stage.setPointerCapture(event.pointerId);
    });
    stage.addEventListener("pointermove", (event) => {
      if (drag === null) return;
      const now = at(event);
      if (drag.wipes) this.controls.wipe.value = 100 * now[0];
      else this.corner = this.corner.map((c, i) => c - (now[i] - drag.last[i]) / this.zoom);
      drag.last = now;
      this.place();
    });
    stage.addEventListener("lostpointercapture", () => (drag = null));
    stage.addEventListener("dblclick", (event) => {
      const stops = this.value("zoom");
      this.zoomTo(stops < Number(this.controls.zoom.max) ? stops + 1 : 0, at(event));
    });
    stage.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomTo(this.value("zoom") - clamp(event.deltaY / 100, -0.5, 0.5), at(event));
    });
  }

  // Zooms so that the image under `point` does not move.
  zoomTo(stops, point) {
    this.controls.zoom.value = stops;
    const zoom = 2 ** this.value("zoom");
    this.corner = this.corner.map((c, i) => c + point[i] / this.zoom - point[i] / zoom);
    this.zoom = zoom;
    this.place();
  }

  place() {
    const { stage, zoom } = this;
    this.corner = this.corner.map((c) => clamp(c, 0, 1 - 1 / zoom));
    const [x, y] = this.corner.map((c) => -100 * c);
    for (const canvas of stage.querySelectorAll("canvas")) {
      canvas.style.transform = `scale(${zoom}) translate(${x}%, ${y}%)`;
      const magnified = stage.clientWidth * zoom * devicePixelRatio >= canvas.width;
      canvas.style.imageRendering = magnified ? "pixelated" : "auto";
    }
    const wipe = this.value("wipe");
    stage.querySelector(".right").style.clipPath = `inset(0 0 0 ${wipe}%)`;
    stage.querySelector(".divider").style.left = `${wipe}%`;
    stage.classList.toggle("zoomed", zoom > 1);
    this.show("wipe", `${wipe.toFixed(0)} %`);
    this.show("zoom", `${zoom.toFixed(1)}\u00d7`);
  }

  play(playing) {
    const { controls } = this;
    clearInterval(this.timer);
    this.timer = null;
    controls.play.textContent = playing ? "Pause" : "Play flicker";
    if (!playing) return;
    controls.view.value = "runs";
    this.timer = setInterval(() => {
      controls.run.value = (this.value("run") % this.images.frames) + 1;
      this.draw();
    }, FRAME_MILLISECONDS);
  }

  async draw() {
    const { controls, images } = this;
    const draw = ++this.draws;
    const sides = ["left", "right"];
    const exposure = this.value("exposure");
    this.show("exposure", `${exposure > 0 ? "+" : ""}${exposure} EV`);
    this.show("run", `${this.value("run")} of ${images.frames}`);
    this.form.setAttribute("aria-busy", true);

    const alert = this.form.querySelector("[role=alert]");
    const names = sides.map((side) => images.sources[this.value(side)][controls.view.value]);
    const loaded = await Promise.all(names.map(loadStack)).catch((error) => error);
    if (draw !== this.draws) return;
    this.form.setAttribute("aria-busy", false);
    alert.hidden = !(loaded instanceof Error);
    if (!alert.hidden) {
      alert.textContent = loaded.message;
      return;
    }

    const { curve } = images;
    const shift = Math.round(exposure * images.codesPerStop);
    const table = Uint8Array.from(curve, (_, i) => curve[clamp(i + shift, 0, curve.length - 1)]);
    sides.forEach((side, i) => {
      const { width, height } = loaded[i];
      const size = width === images.width ? "" : ` (${width}\u00d7${height})`;
      const name = controls[side].selectedOptions[0].textContent;
      this.stage.querySelector(`.${side} .name`).textContent = name + size;
      paint(this.stage.querySelector(`.${side} canvas`), loaded[i], this.value("run") - 1, table);
    });
    this.place();
  }
}

// A scene's images are large, so they load when it comes near the screen.
for (const form of document.querySelectorAll(".viewer")) {
  const viewer = new Viewer(form);
  const seen = ([{ isIntersecting }]) => (isIntersecting ? viewer.draw() : viewer.play(false));
  new IntersectionObserver(seen, { rootMargin: "300px" }).observe(form);
}
