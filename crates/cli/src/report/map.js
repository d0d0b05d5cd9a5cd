// A map (see map.rs). uPlot draws its axes, with one scale for both. Its lines may turn back, which
// uPlot's cannot, so they are drawn here.

// In pixels: what is kept clear inside the frame, the least between ticks, and a sign's radius.
const MAP_MARGIN = 22, MAP_TICKS = 48, SIGN_RADIUS = 7;

class GroundMap extends Chart {
  // The ranges across and up that hold every line, in a frame of this size.
  ranges(size) {
    const extents = ["x", "y"].map(axis => extent(this.lines.flatMap(line => line[axis])));
    const perPixel = Math.max(1e-3, ...extents.map(([low, high], i) => (high - low) / (size[i] - 2 * MAP_MARGIN)));
    return extents.map(([low, high], i) => [-1, 1].map(side => (low + high + side * perPixel * size[i]) / 2));
  }

  resize() {
    this.draw();
  }

  show() {}

  draw() {
    const { clientWidth: width, clientHeight: height } = this.box, axis = { ...this.axisLook(), space: MAP_TICKS };
    const [across, up] = this.ranges([width - AXIS_WIDTH - RIGHT_PADDING, height - AXIS_HEIGHT - TOP_PADDING]);
    this.plot?.destroy();
    this.plot = new uPlot({
      width, height, padding: [TOP_PADDING, RIGHT_PADDING, 0, 0],
      legend: { show: false }, cursor: { show: false },
      scales: { x: { time: false, range: () => across }, y: { range: () => up } },
      axes: [{ ...axis, size: AXIS_HEIGHT }, { ...axis, size: AXIS_WIDTH }],
      series: [{}, { show: false }],
      hooks: { draw: [plot => this.trace(plot), plot => this.annotate(plot)] },
    }, [across, up], this.box);
    this.notes = element(this.plot.over, "notes", "", {});
  }

  trace(plot) {
    const { ctx } = plot;
    ctx.save();
    for (const line of this.lines) {
      const { stroke, width, dash } = this.look(line);
      Object.assign(ctx, { strokeStyle: stroke, lineWidth: width * uPlot.pxRatio, lineJoin: "round" }).setLineDash(dash);
      ctx.beginPath();
      line.x.forEach((x, k) => ctx.lineTo(plot.valToPos(x, "x", true), plot.valToPos(line.y[k], "y", true)));
      ctx.stroke();
    }
    ctx.restore();
  }

  // Each label goes on whichever side of its sign has room, and hides the least of the lines.
  annotate(plot) {
    const [width, height] = [plot.bbox.width, plot.bbox.height].map(size => size / uPlot.pxRatio);
    const pixel = (x, y) => [plot.valToPos(x, "x"), plot.valToPos(y, "y")];
    const drawn = this.lines.flatMap(line => line.x.map((x, k) => pixel(x, line.y[k])));
    const signs = this.places.map(({ at }) => pixel(...at)), r = SIGN_RADIUS;
    const taken = signs.map(([x, y]) => [x - r, y - r, x + r, y + r]);
    const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
    this.notes.replaceChildren();
    this.places.forEach(({ sign, label, tone }, i) => {
      const [x, y] = signs[i];
      element(this.notes, `place ${tone ?? "plain"}`, sign, { left: x, top: y }).title = label;
      const note = element(this.notes, "label", label, {}), [w, h] = [note.offsetWidth, LABEL_HEIGHT];
      const lefts = [x + r + 1, x - r - 1 - w, x - w / 2], tops = [y - h / 2, y - r - 1 - h, y + r + 1];
      const hidden = box => drawn.filter(([x, y]) => overlap(box, [x, y, x, y])).length;
      const [box] = tops.flatMap(top => lefts.map(left => [left, top, left + w, top + h]))
        .filter(box => box[0] >= 0 && box[1] >= 0 && box[2] <= width && box[3] <= height)
        .filter(box => !taken.some(other => overlap(box, other)))
        .sort((a, b) => hidden(a) - hidden(b));
      if (!box) return note.remove();
      taken.push(box);
      Object.assign(note.style, { left: `${box[0]}px`, top: `${box[1]}px` });
    });
  }
}
