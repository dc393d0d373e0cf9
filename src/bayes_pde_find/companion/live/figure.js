// <live-figure> shows the state that its controls choose. See figure.py, which joins this file
// to `vegaEmbed` and `STYLES`.

const FRAME_TIME = 80; // milliseconds, while playing
const PHONE = matchMedia("screen and (max-width: 540px)"); // as in figure.css
const PHONE_HEIGHT = 0.55; // of a chart, as a share of its usual height

const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

// Vega wants a row for each point. A table with an empty column has no rows.
function rows(columns) {
  const entries = Object.entries(columns);
  const length = Math.min(...entries.map(([, values]) => values.length));
  const row = (k) => Object.fromEntries(entries.map(([name, values]) => [name, values[k]]));
  return Array.from({ length }, (_, k) => row(k));
}

class LiveFigure extends HTMLElement {
  async connectedCallback() {
    if (this.started) return; // JupyterLab removes and restores the cells that scroll out of view
    this.started = true;
    Object.assign(this, await unpack(this.dataset.content));
    const boxes = this.querySelectorAll(".live-chart");
    this.drawing = Promise.resolve();
    this.queue(async () => {
      this.charts = await Promise.all(this.charts.map((spec, k) => this.addChart(spec, boxes[k])));
    });
    for (const control of this.controls) this.addControl(control);
    this.update();
  }

  addControl(control) {
    const { label, options, start, kind } = control;
    const row = this.querySelector(".live-controls").appendChild(make("div"));
    row.append(make("span", { innerHTML: label }));
    if (kind === "menu") {
      control.input = make("select");
      control.input.append(...options.map((text, k) => new Option(text, k)));
      row.append(control.input);
    } else {
      control.input = make("input", { type: "range", min: 0, max: options.length - 1 });
      control.output = make("span", { className: "live-value" });
      row.append(control.input, control.output);
    }
    control.input.value = start;
    control.input.name = control.name;
    control.input.setAttribute("aria-label", row.firstChild.textContent);
    control.input.addEventListener("input", () => this.update());
    if (kind === "player") row.append(this.playButton(control.input));
    // JupyterLab takes the keys for its own shortcuts, unless the focused element itself says no.
    for (const part of row.children) part.dataset.lmSuppressShortcuts = "true";
  }

  playButton(slider) {
    const button = make("button", { type: "button", textContent: "Play" });
    let timer = null;
    const pause = () => {
      clearInterval(timer);
      timer = null;
      button.textContent = "Play";
    };
    const advance = () => {
      slider.stepUp();
      this.update();
      if (slider.value === slider.max || !this.isConnected) pause();
    };
    button.addEventListener("click", () => {
      if (timer) return pause();
      if (slider.value === slider.max) slider.value = 0;
      timer = setInterval(advance, FRAME_TIME);
      button.textContent = "Pause";
    });
    slider.addEventListener("input", pause);
    return button;
  }

  async addChart(spec, box) {
    const width = () => Math.max(100, box.clientWidth - spec.padding.left - spec.padding.right);
    const height = () => spec.height * (PHONE.matches ? PHONE_HEIGHT : 1);
    const options = { renderer: "svg", actions: false, defaultStyle: false, tooltip: false };
    const sized = { ...spec, width: width(), height: height() };
    const { view, vgSpec: compiled } = await vegaEmbed(box, sized, options);
    const names = (list) => new Set((list ?? []).map(({ name }) => name));
    const chart = { view, tables: names(compiled.data), values: names(compiled.signals) };
    for (const [name, columns] of Object.entries(this.tables)) {
      const changes = name in this.states[0].tables;
      if (chart.tables.has(name) && !changes) view.data(name, rows(columns));
    }
    view.addEventListener("click", (_, mark) => this.pick(mark));
    view.addEventListener("mousemove", (event, mark) => event.buttons === 1 && this.pick(mark));
    new ResizeObserver(() => {
      if (box.clientWidth) this.queue(() => view.width(width()).height(height()).runAsync());
    }).observe(box);
    return chart;
  }

  pick(mark) {
    const picked = this.controls.filter(({ name }) => name in (mark?.datum ?? {}));
    for (const { name, input } of picked) input.value = mark.datum[name];
    if (picked.length) this.update();
  }

  // A Vega view must finish one run before it starts the next.
  queue(work) {
    this.drawing = this.drawing.then(work);
  }

  update() {
    this.queue(() => this.draw());
  }

  async draw() {
    let index = 0;
    for (const { input, output, options } of this.controls) {
      index = index * options.length + Number(input.value);
      if (!output) continue;
      output.textContent = options[input.value];
      input.setAttribute("aria-valuetext", options[input.value]);
    }
    if (this.dataset.state === String(index)) return;
    const state = this.states[index];
    for (const { view, tables, values } of this.charts) {
      for (const [name, columns] of Object.entries(state.tables)) {
        if (tables.has(name)) view.data(name, rows({ ...this.tables[name], ...columns }));
      }
      for (const [name, value] of Object.entries(state.values)) {
        if (values.has(name)) view.signal(name, value);
      }
      await view.runAsync();
    }
    this.querySelector(".live-text").innerHTML = state.text;
    this.dataset.state = index;
  }
}

document.head.append(make("style", { textContent: STYLES }));
customElements.define("live-figure", LiveFigure);
