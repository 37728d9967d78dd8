// Vectors and quaternions for the playback. Quaternions are scalar last; NaN means no value.
"use strict";

const DEGREE = Math.PI / 180;
const BASIS = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

const dot = (a, b) => a.reduce((sum, part, i) => sum + part * b[i], 0);
const times = (a, k) => a.map((part) => part * k);
const plus = (a, b, k = 1) => a.map((part, i) => part + k * b[i]);
const unit = (a) => times(a, 1 / Math.hypot(...a));
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const known = (a) => Boolean(a) && a.every(Number.isFinite);
const degreesApart = (a, b) => Math.atan2(Math.hypot(...cross(a, b)), dot(a, b)) / DEGREE;

// A frame is a list of its three axes.
const into = (frame, v) => frame.map((axis) => dot(axis, v));
const outOf = (frame, v) => plus(plus(times(frame[0], v[0]), frame[1], v[1]), frame[2], v[2]);

// The frame with z along `up`, and x as near `ahead` as may be.
function frameWith(up, ahead) {
  const z = unit(up);
  const across = [ahead, ...BASIS].filter(known).map((v) => cross(z, unit(v)));
  const y = unit(across.find((v) => Math.hypot(...v) > 1e-3) ?? across[0]);
  return [cross(y, z), y, z];
}

function bodyFrame(q) {
  const vector = q.slice(0, 3);
  return BASIS.map((axis) => {
    const twice = times(cross(vector, axis), 2);
    return plus(plus(axis, twice, q[3]), cross(vector, twice));
  });
}

// A canvas's context, cleared and in CSS pixels, at the screen's own resolution.
function freshContext(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = times([width, height], devicePixelRatio).map(Math.round);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `12px ${getComputedStyle(canvas).fontFamily}`;
  pen.lineJoin = pen.lineCap = "round";
  return { pen, width, height };
}

function trace(pen, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
}
