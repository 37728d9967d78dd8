// The path over the ground, with the night side and the spacecraft at the slider's time.
"use strict";

// Frames further apart than this along the orbit are drawn as dots.
const LONGEST_JOINED_DEG = 20;
const LOW_ORBIT_DEG_S = 360 / 5400;
const MANY_ORBITS_S = 30000;

class GroundTrack {
  constructor(canvas, run, states) {
    Object.assign(this, { canvas, run, layers: {} });
    this.states = states.filter((state) => known(state.place) && known(state.position_km));
  }

  pixel([longitude, latitude]) {
    const east = (((longitude + 180) % 360) + 360) % 360;
    return [(east / 360) * this.canvas.clientWidth, (0.5 - latitude / 180) * this.canvas.clientHeight];
  }

  // The time at which the track passed nearest to a point of the canvas.
  timeNear(point, [from, until]) {
    let best = { distance: Infinity, time: from };
    for (const { place, time_s: [time] } of this.states) {
      const distance = Math.hypot(...plus(this.pixel(place), point, -1));
      if (distance < best.distance && time >= from && time <= until) best = { distance, time };
    }
    return best.time;
  }

  draw(state, span) {
    const { pen, width, height } = freshContext(this.canvas);
    if (!width) return;
    const located = known(state.place) && known(state.position_km);
    const map = this.layer("map", width, () => this.drawMap(pen, width, height));
    const track = this.layer("track", `${width} ${span}`, () => this.drawTrack(pen, width, span));
    pen.clearRect(0, 0, width, height);
    pen.drawImage(map, 0, 0, width, height);
    if (located && known(state.sun)) this.drawNight(pen, into(earthFrame(state), state.sun), width, height);
    pen.drawImage(track, 0, 0, width, height);
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 1.5, fillStyle: "#c62828" });
    for (const [latitude, longitude] of this.run.sites) {
      const site = this.pixel([longitude, latitude]);
      trace(pen, [[0, -7], [6, 4], [-6, 4], [0, -7]].map((corner) => plus(site, corner)));
      pen.fill();
      pen.stroke();
    }
    if (!located) return;
    pen.fillStyle = "#1c2430";
    pen.beginPath();
    pen.arc(...this.pixel(state.place), 5.5, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }

  // A copy of what `paint` draws on the cleared canvas, kept until `key` changes.
  layer(name, key, paint) {
    if (this.layers[name]?.key !== key) {
      const { width, height } = this.canvas;
      this.canvas.getContext("2d").clearRect(0, 0, this.canvas.clientWidth, this.canvas.clientHeight);
      paint();
      const picture = Object.assign(document.createElement("canvas"), { width, height });
      picture.getContext("2d").drawImage(this.canvas, 0, 0);
      this.layers[name] = { key, picture };
    }
    return this.layers[name].picture;
  }

  drawMap(pen, width, height) {
    pen.fillStyle = "#cfe2f3";
    pen.fillRect(0, 0, width, height);
    pen.fillStyle = "#faf7e8";
    pen.fill(landPath(this.run.land, width, height), "evenodd");
    Object.assign(pen, { strokeStyle: "#1c243018", fillStyle: "#5d6878", lineWidth: 1 });
    pen.font = pen.font.replace("12px", "10px");
    for (let angle = -120; angle <= 120; angle += 60) {
      const [x, y] = this.pixel([angle, angle / 2]);
      pen.strokeRect(x, -1, width, height + 2);
      pen.strokeRect(-1, y, width + 2, height);
      pen.fillText(`${angle}°`, x + 3, height - 4);
      pen.fillText(`${angle / 2}°`, 3, y - 3);
    }
  }

  drawTrack(pen, width, [from, until]) {
    const states = this.states.filter(({ time_s: [time] }) => time >= from && time <= until);
    const paths = new Map();
    let pathInHand = null;
    states.forEach((state, i) => {
      const next = states[i + 1] ?? state, [start, end] = [state, next].map(({ place }) => this.pixel(place));
      if ((next.time_s[0] - state.time_s[0]) * LOW_ORBIT_DEG_S > LONGEST_JOINED_DEG) {
        [pen.fillStyle, pathInHand] = [state.colour, null];
        return pen.fillRect(start[0] - 1, start[1] - 1, 2, 2);
      }
      const style = `${state.colour} ${state.eclipse}`;
      if (!paths.has(style)) paths.set(style, { ...state, path: new Path2D() });
      const { path } = paths.get(style);
      if (path !== pathInHand) path.moveTo(...start);
      pathInHand = path;
      // A step across the date line runs off one edge, and on at the other.
      const shift = Math.round((end[0] - start[0]) / width) * width;
      if (shift) {
        path.lineTo(end[0] - shift, end[1]);
        path.moveTo(start[0] + shift, start[1]);
      }
      path.lineTo(...end);
    });
    pen.lineWidth = until - from > MANY_ORBITS_S ? 1.2 : 2.4;
    for (const { path, colour, eclipse } of paths.values()) {
      pen.strokeStyle = colour;
      pen.setLineDash(eclipse ? [0.5, 2 * pen.lineWidth] : []);
      pen.stroke(path);
    }
    pen.setLineDash([]);
  }

  // The terminator is where the vertical is square to the Sun.
  drawNight(pen, [x, y, z], width, height) {
    const edge = Array.from({ length: 361 }, (_, i) => {
      const longitude = (i - 180) * DEGREE;
      const latitude = Math.atan(-(x * Math.cos(longitude) + y * Math.sin(longitude)) / (z || 1e-9));
      return [(i / 360) * width, (0.5 - latitude / Math.PI) * height];
    });
    const darkPole = z < 0 ? 0 : height;
    trace(pen, [...edge, [width, darkPole], [0, darkPole]]);
    pen.fillStyle = "#14213a30";
    pen.fill();
  }
}
