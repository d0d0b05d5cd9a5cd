// Draws a figure from the JSON in it (see chart.rs), with uPlot. Every label is set as text, never
// as markup.
"use strict";

// Sizes in pixels.
const AXIS_WIDTH = 52, AXIS_HEIGHT = 24, LANE_HEIGHT = 40, LABEL_HEIGHT = 16, LEAST_DRAG = 6;
const TOP_PADDING = 8, RIGHT_PADDING = 18;
// Event labels take up to this many rows. One that finds no room is shown on zooming in.
const LABEL_ROWS = 3;
// A category's name on an axis has at most this many letters.
const NAME_LENGTH = 11;
const SIGNS = { good: "●", bad: "▲", unsure: "◆", plain: "■" };

function unpack({ step, changes }) {
  let count = 0;
  return changes.map(change => (change === null ? null : (count += change) * step));
}

function extent(values) {
  return values.reduce(([low, high], x) => [Math.min(low, x), Math.max(high, x)], [Infinity, -Infinity]);
}

// The range, with a share of it to spare on each side. One with no width is given some.
function padded([low, high], share) {
  if (!(low <= high)) return [0, 1];
  const flat = high - low <= 1e-9 * Math.max(Math.abs(high), 1e-9);
  const spare = flat ? 0.5 * Math.max(Math.abs(high), 1) : share * (high - low);
  return [low - spare, high + spare];
}

function figures(value, digits) {
  const size = Math.abs(value), rounded = Number(value.toPrecision(digits));
  return size >= 1e6 || (size > 0 && size < 1e-4) ? rounded.toExponential() : String(rounded);
}

// uPlot wants one list of places for all lines. Where a line has no point of its own it gets
// undefined, which is drawn across, or null within one of its gaps, which is not.
function align(lines) {
  const points = lines.flatMap((line, i) => line.x.map((x, k) => [x, i, line.y[k]]));
  const places = [], columns = lines.map(() => []);
  for (const [x, i, y] of points.sort((a, b) => a[0] - b[0])) {
    if (places.at(-1) !== x || columns[i].length === places.length) places.push(x);
    while (columns[i].length < places.length - 1) columns[i].push(y === null || columns[i].at(-1) === null ? null : undefined);
    columns[i].push(y);
  }
  for (const column of columns) while (column.length < places.length) column.push(undefined);
  return [places, ...columns];
}

// The line's point nearest to x, as an index; or -1 if x is beyond its ends or in a gap.
function nearest({ x: places, y }, x) {
  if (!(x >= places[0] && x <= places.at(-1))) return -1;
  let [low, high] = [0, places.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (places[middle] <= x) low = middle; else high = middle;
  }
  if (y[low] === null || y[high] === null) return -1;
  return x - places[low] <= places[high] - x ? low : high;
}

function element(parent, className, text, style) {
  const child = Object.assign(document.createElement("span"), { className, textContent: text });
  for (const [name, pixels] of Object.entries(style)) child.style[name] = `${pixels}px`;
  return parent.appendChild(child);
}

class Chart {
  constructor(figure) {
    Object.assign(this, JSON.parse(figure.querySelector("script").textContent), { figure });
    const keys = figure.querySelectorAll(".legend > span");
    this.lines = this.series.flatMap((series, i) => {
      series.key = keys[i];
      series.dotted = ["dot", "blot"].includes(series.role);
      return (series.lines = series.lines.map(({ x, y }) => ({ x: unpack(x), y: unpack(y), series })));
    });
    this.extent = extent([
      ...this.lines.flatMap(line => line.x),
      ...this.lanes.flatMap(lane => [...lane.spans.flatMap(span => [span.from, span.to]), ...lane.marks.map(mark => mark.time)]),
    ]);
    this.box = figure.querySelector(".plot");
    if (this.lanes.length) this.box.style.height = `${LANE_HEIGHT * this.lanes.length + AXIS_HEIGHT + TOP_PADDING}px`;
  }

  // The style sheet says how the legend's key looks, and the line is drawn to match.
  look(line) {
    const { role, key, dotted } = line.series, style = getComputedStyle(key.querySelector("path"));
    const stroke = style.stroke, width = parseFloat(style.strokeWidth);
    // A band starts as wide as the prior, so only the lines set the scale.
    if (role === "band") return { stroke: "transparent", auto: false, points: { show: false } };
    if (dotted) return { stroke, paths: () => null, points: { show: true, size: width, width: 0, fill: stroke } };
    const dash = (style.strokeDasharray.match(/[\d.]+/g) ?? []).map(length => length * devicePixelRatio);
    // A point between two gaps has no line to show it.
    const lone = new Set(line.x.filter((_, k) => line.y[k] !== null && line.y[k - 1] == null && line.y[k + 1] == null));
    const filter = (plot, i) => {
      const shown = lone.size ? [...plot.data[0].keys()].filter(k => plot.data[i][k] != null && lone.has(plot.data[0][k])) : [];
      return shown.length ? shown : null;
    };
    return { stroke, width, dash, pxAlign: false, points: { show: this.categories.length > 0, filter, size: width + 4, width: 0, fill: stroke } };
  }

  // The vertical range, for lines in view that reach from low to high.
  heights(low, high) {
    const clamp = y => Math.min(Math.max(y, this.bounds[0]), this.bounds[1]);
    return padded(extent([low, high, ...this.covers].filter(Number.isFinite).map(clamp)), 0.08);
  }

  axisLook() {
    const style = getComputedStyle(this.figure), colour = name => style.getPropertyValue(name);
    return {
      stroke: colour("--quiet"), font: `12px ${style.fontFamily}`, gap: 4,
      grid: { stroke: colour("--grid"), width: 1 }, ticks: { show: false },
      values: (_, ticks) => ticks.map(tick => figures(tick, 9)),
    };
  }

  resize() {
    this.plot.setSize({ width: this.box.clientWidth, height: this.box.clientHeight });
  }

  draw() {
    const axis = this.axisLook();
    const isBand = (line, i) => line.series.role === "band" && line.series === this.lines[i + 1]?.series;
    const fill = line => getComputedStyle(line.series.key.querySelector("path")).fill;
    const data = this.lanes.length ? [this.home, [null, null]] : align(this.lines);
    this.plot?.destroy();
    this.plot = new uPlot({
      width: this.box.clientWidth, height: this.box.clientHeight, padding: [TOP_PADDING, RIGHT_PADDING, 0, this.lanes.length ? AXIS_WIDTH : 0],
      legend: { show: false },
      cursor: {
        y: false, points: { show: false }, drag: { setScale: false, dist: LEAST_DRAG },
        bind: { dblclick: () => reset },
      },
      scales: { x: { time: false, range: () => this.view }, y: { range: (_, low, high) => this.heights(low, high) } },
      axes: [
        { ...axis, size: AXIS_HEIGHT, space: 64, ...(this.categories.length ? this.namedTicks() : {}) },
        { ...axis, size: AXIS_WIDTH, space: 26, show: !this.lanes.length },
      ],
      series: [{}, ...(this.lanes.length ? [{}] : this.lines.map(line => this.look(line)))],
      bands: this.lines.flatMap((line, i) => (isBand(line, i) ? [{ series: [i + 1, i + 2], fill: fill(line) }] : [])),
      hooks: { draw: [plot => this.annotate(plot)], setSelect: [plot => this.select(plot)] },
    }, data, this.box);
    const { over } = this.plot;
    this.notes = element(over, "notes", "", {});
    over.addEventListener("mousemove", event => this.point(this.plot.posToVal(event.clientX - over.getBoundingClientRect().left, "x")));
    over.addEventListener("mouseleave", () => this.point(null));
  }

  // A long name keeps its end, which is where the names of logs differ.
  namedTicks() {
    const short = name => (name.length > NAME_LENGTH ? `…${name.slice(1 - NAME_LENGTH)}` : name);
    const incrs = [1, 10, 100, 1000].flatMap(decade => [decade, 2 * decade, 5 * decade]);
    return { incrs, space: 8 * NAME_LENGTH, values: (_, ticks) => ticks.map(k => short(this.categories[k] ?? "")) };
  }

  group() {
    return this.timed ? timed : [this];
  }

  select(plot) {
    const { left, width } = plot.select;
    plot.setSelect({ left: 0, width: 0 }, false);
    if (width >= LEAST_DRAG) zoom(this.group(), [left, left + width].map(x => plot.posToVal(x, "x")));
  }

  show(view) {
    this.view = view;
    this.plot.setScale("x", { min: view[0], max: view[1] });
  }

  point(x) {
    if (this.categories.length && x !== null) x = Math.round(x);
    if (this.timed && x !== null) lastPointed = x;
    this.group().forEach(chart => chart.read(x, chart === this));
  }

  // Puts the values at x in the legend, and the cursor there unless it is under the mouse already.
  read(x, underMouse) {
    const inView = x !== null && x >= this.view[0] && x <= this.view[1];
    if (!underMouse) this.plot.setCursor({ left: inView ? this.plot.valToPos(x, "x") : -10, top: inView ? 1 : -10 });
    const perPixel = (this.view[1] - this.view[0]) / this.plot.over.clientWidth;
    const place = () => this.categories[x] ?? x.toFixed(Math.min(Math.max(-Math.floor(Math.log10(perPixel)), 0), 12));
    this.figure.querySelector(".axis output").textContent = inView ? place() : "";
    for (const { key, lines, role, dotted } of this.series) {
      const at = line => (this.categories.length ? line.x.indexOf(x) : dotted ? -1 : nearest(line, x));
      const values = inView ? lines.map(line => line.y[at(line)]) : [null];
      const text = () => (role === "band" ? `±${figures((values[0] - values[1]) / 2, 2)}` : figures(values[0], 4));
      key.querySelector("output").textContent = values.every(Number.isFinite) ? text() : "";
    }
    if (!this.lanes.length) return;
    const here = this.lanes.flatMap(({ spans, marks }) => [
      ...spans.filter(span => span.from <= x && x < span.to),
      ...marks.filter(mark => Math.abs(mark.time - x) <= 8 * perPixel),
    ]);
    this.figure.querySelector(".legend > output").textContent = inView ? here.map(item => item.label).join(" · ") : "";
  }

  // Events and lanes are laid over the canvas as elements, so that their labels stay text.
  annotate(plot) {
    const width = plot.bbox.width / uPlot.pxRatio, at = time => plot.valToPos(time, "x");
    const inView = time => time >= this.view[0] && time <= this.view[1];
    this.notes.replaceChildren();
    // Beside x, in the first of the rows that has room. `taken` has the spans that each row holds.
    const label = (text, x, top, taken, gap) => {
      const note = element(this.notes, "label", text, { top }), length = note.offsetWidth;
      const isClear = (spans, left) => spans.every(([from, to]) => left >= to || left + length <= from);
      const sides = [x + gap, x - gap - length].filter(left => left >= 0 && left + length <= width);
      for (const [row, spans] of taken.entries()) {
        const left = sides.find(left => isClear(spans, left));
        if (left === undefined) continue;
        spans.push([left, left + length]);
        return Object.assign(note.style, { left: `${left}px`, top: `${top + row * LABEL_HEIGHT}px` });
      }
      note.remove();
    };
    const rows = Array.from({ length: LABEL_ROWS }, () => []);
    for (const [time, text] of this.events.filter(([time]) => time !== null && inView(time))) {
      element(this.notes, "event", "", { left: at(time) });
      label(text, at(time), 1, rows, 2);
    }
    this.lanes.forEach(({ name, spans, marks }, row) => {
      const top = row * LANE_HEIGHT + LABEL_HEIGHT;
      element(this.notes, "lane", name, { top: top - LABEL_HEIGHT });
      for (const { from, to, label: text, tone } of spans) {
        const [left, right] = [Math.max(at(from), 0), Math.min(at(to), width)];
        if (right <= left) continue;
        const shown = right - left > 44 ? text : "";
        element(this.notes, `span ${tone ?? "plain"}`, shown, { top, left, width: right - left }).title = text;
      }
      const shown = marks.filter(mark => inView(mark.time));
      const taken = [shown.map(({ time }) => [at(time) - 7, at(time) + 7])];
      for (const { time, label: text, tone } of shown) {
        element(this.notes, `mark ${tone ?? "plain"}`, SIGNS[tone ?? "plain"], { top, left: at(time) }).title = text;
        label(text, at(time), top + 2, taken, 8);
      }
    });
  }
}
