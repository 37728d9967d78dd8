// The time slider, and the state at its time for the scene, the ground track and their readouts.
"use strict";

// Past this turn between two frames, the way from one to the next is not known.
const LONGEST_BLENDED_DEG = 90;
const LONGEST_BLENDED_S = 300;
const SPEEDS = [1, 3, 10, 30, 100, 300, 1000, 10000];

// The place of the last entry that starts by `time`, or 0.
function lastBy(entries, time, startOf) {
  let [low, high] = [0, entries.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (startOf(entries[middle]) <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

function spanAt(spans, time) {
  const span = spans[lastBy(spans, time, ([start]) => start)];
  return span && span[0] <= time && time <= span[1] ? span : [];
}

function readStates({ frames, modes, submodes, eclipses }) {
  return Array.from(frames.time_s, (time, i) => {
    const [, , mode = "", colour = "#8a94a3"] = spanAt(modes, time);
    const state = { mode, colour, submode: spanAt(submodes, time)[2], eclipse: spanAt(eclipses, time).length > 0 };
    for (const [name, column] of Object.entries(frames)) {
      const width = column.length / frames.time_s.length;
      state[name] = Array.from(column.subarray(i * width, (i + 1) * width));
    }
    return state;
  });
}

function tooFarApart(a, b) {
  return b.turned_deg[0] - a.turned_deg[0] > LONGEST_BLENDED_DEG || b.time_s[0] - a.time_s[0] > LONGEST_BLENDED_S;
}

function blended(a, b, time) {
  const share = (time - a.time_s[0]) / (b.time_s[0] - a.time_s[0]), state = { ...a };
  if (!(share > 0) || tooFarApart(a, b)) return a;
  const between = (from, to) => plus(from, plus(to, from, -1), share);
  for (const name of ["sun", "momentum", "position_km", "velocity", "field", "target"]) {
    if (known(a[name]) && known(b[name])) state[name] = between(a[name], b[name]);
  }
  if (known(a.q) && known(b.q)) state.q = unit(between(a.q, times(b.q, dot(a.q, b.q) < 0 ? -1 : 1)));
  if (known(a.place) && known(b.place) && known(a.position_km)) {
    // The point below follows the position, with the Earth as it stood at the last frame.
    const [x, y] = into(earthFrame(a), state.position_km);
    state.place = [Math.atan2(y, x) / DEGREE, between(a.place, b.place)[1]];
    state.position_km = times(unit(state.position_km), Math.hypot(...a.position_km));
  }
  return state;
}

function showReadouts(figure, readouts) {
  const items = readouts.filter(([, value]) => value).map(([label, value]) => {
    const item = document.createElement("div");
    item.append(Object.assign(document.createElement("small"), { textContent: label }), value);
    return item;
  });
  figure.querySelector(".readouts").replaceChildren(...items);
}

class Playback {
  constructor(root) {
    const find = (selector) => root.querySelector(selector);
    this.run = JSON.parse(find("script").textContent, unpack);
    this.states = readStates(this.run);
    this.whole = [this.states[0].time_s[0], this.states.at(-1).time_s[0]];
    [this.slider, this.button, this.clock, this.speed] = ["input", "button", "output", "#speed"].map(find);
    [this.sceneFigure, this.trackFigure, this.ribbon] = ["#scene", "#ground-track", ".slider canvas"].map(find);
    this.scene = new Scene(find("#scene canvas"), this.run);
    if (this.trackFigure) this.track = new GroundTrack(find("#ground-track canvas"), this.run, this.states);
    this.offerChoices(find("#view"));
    this.listen();
    // Telemetry begins before there is an estimate or an orbit to show.
    const isWhole = (state) => [state.q, state.position_km].filter(Boolean).every(known);
    this.time = (this.states.find(isWhole) ?? this.states[0]).time_s[0];
    this.setSpan(null);
    new ResizeObserver(() => this.draw()).observe(root);
  }

  offerChoices(view) {
    const [start, end] = this.whole;
    this.speed.append(...SPEEDS.map((speed) => new Option(`${speed}×`, speed)));
    // Slow enough to follow the mean turning rate, and no faster than the run needs.
    const turnedDeg = this.states.at(-1).turned_deg[0];
    const wanted = Math.min((end - start) / 40, (90 * (end - start)) / (turnedDeg || 1));
    this.speed.value = SPEEDS.findLast((speed) => speed <= wanted) ?? 1;
    const names = Object.keys(VIEWS).filter((name) => VIEWS[name].needs in this.run.frames);
    view.append(...names.map((name) => new Option(name)));
    this.scene.choose(view.value);
    view.addEventListener("change", () => {
      this.scene.choose(view.value);
      this.draw();
    });
  }

  listen() {
    this.slider.addEventListener("input", () => this.seek(this.slider.valueAsNumber));
    this.slider.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!step) return;
      event.preventDefault();
      this.seek((this.states[this.index + step] ?? this.states[this.index]).time_s[0]);
    });
    this.button.addEventListener("click", () => this.setPlaying(!this.playing));
    addEventListener("timespan", (event) => this.setSpan(event.detail));
    this.track?.canvas.addEventListener("click", ({ offsetX, offsetY }) => {
      this.seek(this.track.timeNear([offsetX, offsetY], this.span));
    });
    const { canvas } = this.scene;
    canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
    canvas.addEventListener("lostpointercapture", () => this.draw());
    canvas.addEventListener("pointermove", (event) => {
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      this.scene.turn(0.4 * event.movementX, 0.4 * event.movementY);
      this.draw(true);
    });
  }

  // The slider covers what the time plots are zoomed to.
  setSpan(span) {
    const withinRun = (time) => Math.max(this.whole[0], Math.min(time, this.whole[1]));
    this.span = (span ?? this.whole).map(withinRun);
    [this.slider.min, this.slider.max] = this.span;
    this.seek(span ? this.span[0] : this.time);
  }

  // At rest it shows the nearest frame itself, so that picture and figures are the run's own.
  seek(time) {
    const at = lastBy(this.states, time, (state) => state.time_s[0]);
    const [before, after] = [this.states[at], this.states[at + 1] ?? this.states[at]].map((s) => s.time_s[0]);
    this.time = after - time < time - before ? after : before;
    this.draw();
  }

  setPlaying(playing) {
    cancelAnimationFrame(this.playing);
    this.playing = 0;
    this.button.textContent = playing ? "Pause" : "Play";
    if (!playing) return this.seek(this.time);
    if (this.time >= this.span[1]) this.time = this.span[0];
    let lastMs;
    const advance = (nowMs) => {
      this.time += (Math.min(nowMs - (lastMs ?? nowMs), 200) / 1000) * this.speed.value;
      lastMs = nowMs;
      if (this.time >= this.span[1]) {
        this.time = this.span[1];
        return this.setPlaying(false);
      }
      this.draw(true);
      this.playing = requestAnimationFrame(advance);
    };
    this.playing = requestAnimationFrame(advance);
  }

  draw(rough = false) {
    this.index = lastBy(this.states, this.time, (state) => state.time_s[0]);
    const frame = this.states[this.index], next = this.states[this.index + 1] ?? frame;
    const state = blended(frame, next, this.time);
    this.slider.value = this.time;
    this.clock.value = `${frame.time_s[0].toFixed(1)} s`;
    this.scene.draw(state, rough);
    this.track?.draw(state, this.span);
    this.drawRibbon();
    this.describe(frame, tooFarApart(frame, next));
  }

  describe(frame, sparse) {
    const figure = (value, digits, suffix) => Number.isFinite(value) && value.toFixed(digits) + suffix;
    const offAxis = (axis, direction) =>
      [axis, direction, frame.q].every(known) && figure(degreesApart(outOf(bodyFrame(frame.q), axis), direction), 1, "°");
    showReadouts(this.sceneFigure, [
      ["Mode", [frame.mode, frame.submode].filter(Boolean).join(", ")],
      ["Rate", figure(frame.rate_deg_s?.[0], 2, "°/s")],
      ["Sun angle", offAxis(this.run.sun_axis, frame.sun)],
      ["Off target", offAxis(this.run.payload_axis, frame.target)],
      ["Frames", sparse && "too far apart to join"],
    ]);
    if (!this.track) return;
    showReadouts(this.trackFigure, [
      ["Latitude", figure(frame.place[1], 1, "°")],
      ["Longitude", figure(frame.place[0], 1, "°")],
      ["Height", figure(heightKm(frame), 0, " km")],
      ["Light", known(frame.position_km) && (frame.eclipse ? "eclipse" : "Sun")],
    ]);
  }

  drawRibbon() {
    const { pen, width } = freshContext(this.ribbon), [from, until] = this.span;
    const x = (time) => ((time - from) / (until - from || 1)) * width;
    for (const [start, end, , colour] of [...this.run.modes, ...this.run.eclipses]) {
      pen.fillStyle = colour ?? "#3a4554";
      pen.fillRect(x(start), colour ? 0 : 7, x(end) - x(start), colour ? 6 : 3);
    }
  }
}

const playbackRoot = document.getElementById("playback");
if (playbackRoot) new Playback(playbackRoot);
