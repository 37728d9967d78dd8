// The Earth: its land on a flat map, and its globe as seen from the spacecraft.
"use strict";

const EARTH_RADIUS_KM = 6371;

// Above WGS 84, to first order in its flattening.
function heightKm({ position_km, place }) {
  return Math.hypot(...position_km) - 6378.137 * (1 - Math.sin(place[1] * DEGREE) ** 2 / 298.257);
}

// A ring may run on past 180 degrees, so each is drawn three times, a turn apart.
function landPath(rings, width, height) {
  const path = new Path2D();
  for (const ring of rings) {
    for (const turn of [-0.5, 0.5, 1.5]) {
      for (let i = 0; i < ring.length; i += 2) {
        const [x, y] = [(ring[i] / 3600 + turn) * width, (0.5 - ring[i + 1] / 1800) * height];
        if (i) path.lineTo(x, y);
        else path.moveTo(x, y);
      }
    }
  }
  return path;
}

// The Earth-fixed axes in GCI. The pole's precession, under a degree, is left out of the picture.
function earthFrame({ position_km, place }) {
  const angle = Math.atan2(position_km[1], position_km[0]) - place[0] * DEGREE;
  return frameWith(BASIS[2], [Math.cos(angle), Math.sin(angle), 0]);
}

class Globe {
  static COLUMNS = 2880;
  static ROWS = 1440;

  constructor(rings) {
    const [width, height] = [Globe.COLUMNS, Globe.ROWS];
    const pen = Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
    pen.fill(landPath(rings, width, height), "evenodd");
    this.land = pen.getImageData(0, 0, width, height).data;
    this.picture = document.createElement("canvas");
  }

  // From 0 at sea to 1 on land, between the four nearest pixels.
  landAt(x, y, z) {
    const column = (Math.atan2(y, x) / (2 * Math.PI) + 0.5) * (Globe.COLUMNS - 1.001);
    const row = (Math.acos(Math.max(-1, Math.min(z, 1))) / Math.PI) * (Globe.ROWS - 1.001);
    const [across, down, land] = [column % 1, row % 1, this.land];
    const above = 4 * ((row | 0) * Globe.COLUMNS + (column | 0)) + 3, below = above + 4 * Globe.COLUMNS;
    const top = land[above] + across * (land[above + 4] - land[above]);
    const bottom = land[below] + across * (land[below + 4] - land[below]);
    return (top + down * (bottom - top)) / 255;
  }

  // Casts a ray through each pixel. `camera` has axes right, up and back; `focal` is in pixels.
  paint(state, camera, width, height, focal) {
    const fixed = earthFrame(state);
    const [right, up, back] = camera.map((axis) => into(fixed, axis));
    const [px, py, pz] = times(into(fixed, state.position_km), 1 / EARTH_RADIUS_KM);
    const [sx, sy, sz] = known(state.sun) ? into(fixed, unit(state.sun)) : [0, 0, 0];
    const squared = px * px + py * py + pz * pz;
    const image = new ImageData(width, height), pixels = image.data;
    for (let row = 0, at = 0; row < height; row++) {
      for (let column = 0; column < width; column++, at += 4) {
        const a = (column - width / 2) / focal, b = (height / 2 - row) / focal;
        const k = 1 / Math.sqrt(1 + a * a + b * b);
        const dx = k * (a * right[0] + b * up[0] - back[0]);
        const dy = k * (a * right[1] + b * up[1] - back[1]);
        const dz = k * (a * right[2] + b * up[2] - back[2]);
        const nearest = -(px * dx + py * dy + pz * dz), miss = squared - nearest * nearest;
        if (nearest < 0 || miss > 1.04) continue;
        const range = nearest - Math.sqrt(Math.max(1 - miss, 0));
        const x = px + range * dx, y = py + range * dy, z = pz + range * dz;
        const light = 0.36 + 0.64 * Math.max(0, Math.min(1, 4 * (x * sx + y * sy + z * sz) + 0.3));
        const land = miss < 1 ? this.landAt(x, y, z) : 0;
        const haze = miss < 1 ? 0.8 * miss ** 24 : 0.8;
        pixels[at] = light * ((1 - haze) * (20 + 62 * land) + haze * 105);
        pixels[at + 1] = light * ((1 - haze) * (58 + 46 * land) + haze * 160);
        pixels[at + 2] = light * ((1 - haze) * (108 - 36 * land) + haze * 225);
        pixels[at + 3] = miss < 1 ? 255 : 255 * Math.exp((1 - miss) * 140);
      }
    }
    Object.assign(this.picture, { width, height }).getContext("2d").putImageData(image, 0, 0);
    return this.picture;
  }
}
