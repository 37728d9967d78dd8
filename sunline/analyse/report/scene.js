// The spacecraft in 3D, with the directions that matter to it, drawn from back to front.
"use strict";

const ARROWS = [
  ["sun", "Sun", "#ffd54a"],
  ["field", "field", "#ff8ad8"],
  ["nadir", "nadir", "#6fe3c1"],
  ["target", "target", "#ff7a59"],
  ["momentum", "momentum", "#b8a9ff"],
];
const CAMERA_DISTANCE = 6.5;
const ARROW_LENGTH = 1.65;
const ARRAY_RGB = [52, 96, 200], BODY_RGB = [205, 200, 188], PAYLOAD_RGB = [225, 150, 70];

// Each gives the frame in which the camera stands still, and its first azimuth and elevation.
const VIEWS = {
  "Earth below": { needs: "position_km", start: [-125, 20], frame: (s) => frameWith(s.position_km, s.velocity) },
  "Sun above": { needs: "sun", start: [-55, 18], frame: (s) => frameWith(s.sun, BASIS[2]) },
  Inertial: { needs: "time_s", start: [-55, 18], frame: () => BASIS },
  Body: { needs: "q", start: [35, 24], frame: (s) => bodyFrame(s.q) },
};

// The faces of a prism along z of `frame`, each wound anticlockwise as seen from outside.
function prism(frame, outline, low, high, rgb, topRgb = rgb) {
  const [bottom, top] = [low, high].map((z) => outline.map(([x, y]) => outOf(frame, [x, y, z])));
  const sides = outline.map((_, i) => {
    const next = (i + 1) % outline.length;
    return { corners: [bottom[i], bottom[next], top[next], top[i]], rgb };
  });
  return [{ corners: top, rgb: topRgb }, { corners: [...bottom].reverse(), rgb }, ...sides];
}

const rectangle = (x, y, shift = 0) => [[shift + x, y], [shift - x, y], [shift - x, -y], [shift + x, -y]];

// A box, with the arrays and the payload standing on it. Each lies beyond a plane, `reach` along
// its `axis`, so the camera's side of that plane tells which of the two hides the other.
function spacecraftSolids({ box, sun_axis, payload_axis }) {
  const half = times(box, 0.62);
  const reachAlong = (axis) => dot(half, axis.map(Math.abs));
  const solids = [{ faces: prism(BASIS, rectangle(half[0], half[1]), -half[2], half[2], BODY_RGB) }];
  if (!sun_axis) return solids;
  const [arrays, payload] = [frameWith(sun_axis, payload_axis), frameWith(payload_axis, sun_axis)];
  const wings = [arrays[1], times(arrays[0], -1), arrays[2]];
  const [top, front] = [reachAlong(sun_axis), reachAlong(payload_axis)];
  const panel = (shift) => prism(wings, rectangle(0.19, 0.3, shift), top, top + 0.015, [120, 124, 134], ARRAY_RGB);
  const radius = Math.min(0.17, 0.85 * Math.min(...half));
  const circle = Array.from({ length: 16 }, (_, i) => times([Math.cos, Math.sin].map((f) => f((i * Math.PI) / 8)), radius));
  return [
    ...solids,
    { axis: sun_axis, reach: top, faces: [-0.8, -0.4, 0, 0.4, 0.8].flatMap(panel) },
    { axis: payload_axis, reach: front, faces: prism(payload, circle, front, front + 0.22, PAYLOAD_RGB, [25, 25, 35]) },
  ];
}

class Scene {
  constructor(canvas, run) {
    Object.assign(this, { canvas, run, solids: spacecraftSolids(run) });
    this.globe = run.land.length ? new Globe(run.land) : null;
  }

  choose(name) {
    this.view = VIEWS[name];
    [this.azimuth, this.elevation] = this.view.start;
    this.frame = BASIS;
  }

  turn(rightDeg, upDeg) {
    this.azimuth -= rightDeg;
    this.elevation = Math.max(-89, Math.min(this.elevation + upDeg, 89));
  }

  // A `rough` picture has a quarter of the globe's pixels, to keep up while moving.
  draw(state, rough) {
    const { pen, width, height } = freshContext(this.canvas);
    if (!width) return;
    // The camera stays where it was while the view's own directions have no value.
    if (known(state[this.view.needs])) this.frame = this.view.frame(state);
    const [azimuth, elevation] = [this.azimuth * DEGREE, this.elevation * DEGREE];
    const level = times([Math.cos(azimuth), Math.sin(azimuth), 0], Math.cos(elevation));
    const [up, left, back] = frameWith(plus(level, BASIS[2], Math.sin(elevation)), BASIS[2]);
    const camera = [times(left, -1), up, back].map((axis) => outOf(this.frame, axis));
    const focal = 1.62 * Math.min(height, 0.85 * width);
    const project = (point) => {
      const [x, y, z] = into(camera, point), scale = focal / (CAMERA_DISTANCE - z);
      return [width / 2 + x * scale, height / 2 - y * scale];
    };
    Object.assign(this, { pen, project, back: camera[2], labels: [], size: [width, height] });
    if (this.globe && known(state.position_km) && known(state.place)) {
      const share = rough ? 0.5 : 1, size = times([width, height], share).map(Math.ceil);
      pen.drawImage(this.globe.paint(state, camera, ...size, focal * share), 0, 0, width, height);
    } else this.drawRings();
    const body = known(state.q) ? bodyFrame(state.q) : null;
    const arrows = this.arrows(state, body);
    for (const arrow of arrows) if (dot(arrow.to, this.back) < 0) this.drawArrow(arrow);
    if (body) this.drawBody(body, state);
    else this.labels.push(["no attitude estimate", "#c5cedd", [width / 2, height / 2]]);
    for (const arrow of arrows) if (dot(arrow.to, this.back) >= 0) this.drawArrow(arrow);
    this.drawLabels();
  }

  arrows(state, body) {
    const directions = { ...state, nadir: state.position_km && times(state.position_km, -1) };
    const arrows = ARROWS.filter(([key]) => directions[key] && known(unit(directions[key]))).map(
      ([key, label, colour]) => ({
        label: key === "sun" && state.eclipse ? "Sun (hidden)" : label,
        to: unit(directions[key]),
        length: ARROW_LENGTH,
        colour,
        head: true,
      }),
    );
    const axes = BASIS.map((axis, i) => ({ axis, label: "xyz"[i], length: 1.15, colour: "#dfe5ee" }));
    const roles = [[this.run.sun_axis, "arrays"], [this.run.payload_axis, "payload"]];
    for (const [axis, role] of roles.filter(([axis]) => axis)) {
      const same = axes.find((each) => dot(each.axis, axis) > 0.9999);
      if (same) same.label += `: ${role}`;
      else axes.push({ ...axes[0], axis, label: role });
    }
    return [...arrows, ...(body ? axes.map((each) => ({ ...each, to: outOf(body, each.axis) })) : [])];
  }

  // With no Earth to look at, three circles of the view's frame give depth.
  drawRings() {
    this.pen.strokeStyle = "#ffffff1c";
    for (const i of [0, 1, 2]) {
      const [a, b] = [this.frame[i], this.frame[(i + 1) % 3]];
      const ring = Array.from({ length: 73 }, (_, n) => plus(times(a, Math.cos(5 * n * DEGREE)), b, Math.sin(5 * n * DEGREE)));
      trace(this.pen, ring.map((point) => this.project(times(point, ARROW_LENGTH))));
      this.pen.stroke();
    }
  }

  drawBody(body, state) {
    const { pen } = this, eye = into(body, times(this.back, CAMERA_DISTANCE));
    const sun = known(state.sun) && !state.eclipse ? into(body, unit(state.sun)) : [0, 0, 0];
    const nearness = ({ axis, reach }) => (axis ? dot(eye, axis) - reach : 0);
    for (const solid of [...this.solids].sort((a, b) => nearness(a) - nearness(b))) {
      for (const { corners, rgb } of solid.faces) {
        const [a, b, c] = corners, normal = unit(cross(plus(b, a, -1), plus(c, b, -1)));
        const facing = dot(normal, unit(plus(eye, a, -1)));
        if (facing <= 0) continue;
        const light = 0.42 + 0.28 * facing + 0.5 * Math.max(0, dot(normal, sun));
        trace(pen, [...corners, a].map((corner) => this.project(outOf(body, corner))));
        Object.assign(pen, { fillStyle: `rgb(${times(rgb, light)})`, strokeStyle: "#0b122055", lineWidth: 0.7 });
        pen.fill();
        pen.stroke();
      }
    }
  }

  drawArrow({ to, length, colour, label, head }) {
    const { pen } = this;
    const [tail, tip] = [0.72, length].map((reach) => this.project(times(to, reach)));
    const step = plus(tip, tail, -1), along = Math.hypot(...step) > 1e-6 ? unit(step) : [0, -1];
    Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: head ? 2 : 1.2 });
    trace(pen, [tail, tip]);
    pen.stroke();
    if (head) {
      const [base, side] = [plus(tip, along, -9), [-along[1], along[0]]];
      trace(pen, [plus(tip, along, 2), plus(base, side, 4.5), plus(base, side, -4.5)]);
      pen.fill();
    }
    const clear = [pen.measureText(label).width / 2 + 7, 12];
    // A body axis often lies along an arrow, so its label stands to one side.
    const away = head ? along : unit(plus([-along[1], along[0]], along, 0.4));
    // The axes' labels are placed first, since theirs is the crowded middle of the picture.
    this.labels[head ? "push" : "unshift"]([label, colour, plus(tip, away.map((part, i) => part * clear[i]))]);
  }

  drawLabels() {
    const { pen, size } = this, taken = [];
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: "#0b1220b0", lineWidth: 3 });
    for (let [text, colour, [x, y]] of this.labels) {
      const half = pen.measureText(text).width / 2 + 3;
      [x, y] = [Math.max(half, Math.min(x, size[0] - half)), Math.max(9, Math.min(y, size[1] - 9))];
      const step = y > size[1] - 40 ? -7 : 7;
      while (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 13)) y += step;
      taken.push({ x, y, half });
      pen.fillStyle = colour;
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
  }
}
