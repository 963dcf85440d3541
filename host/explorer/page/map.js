// Draws maps, and turns places on the canvas back into longitude and latitude.
import { ACCENT, INK, begin, dot, label, number, scale, stroke, ticks } from "./drawing.js";

const RADIANS = Math.PI / 180;

/** Flat, and true to scale at the middle latitude; around a pole, azimuthal. */
function projection([west, east, south, north], box) {
  const polar = east - west > 180 && (south > 0 || north < 0);
  const aspect = polar ? 1 : ((east - west) * Math.cos((RADIANS * (south + north)) / 2)) / (north - south);
  const width = Math.max(Math.min(box.width, box.height * aspect), 1);
  const height = width / aspect;
  const frame = { x: box.x + (box.width - width) / 2, y: box.y + (box.height - height) / 2, width, height };
  const wrap = (lon) => lon - 360 * Math.round((lon - (west + east) / 2) / 360);

  if (polar) {
    const pole = Math.sign(south + north);
    const reach = 90 - Math.min(Math.abs(south), Math.abs(north));
    const [x0, y0, perDegree] = [frame.x + width / 2, frame.y + height / 2, width / 2 / reach];
    return {
      frame,
      polar,
      at: (lon, lat) => {
        const distance = perDegree * (90 - pole * lat);
        return [x0 + distance * Math.sin(RADIANS * lon), y0 + pole * distance * Math.cos(RADIANS * lon)];
      },
      place: (x, y) => [
        wrap(Math.atan2(x - x0, pole * (y - y0)) / RADIANS),
        pole * (90 - Math.hypot(x - x0, y - y0) / perDegree),
      ],
    };
  }
  const across = scale(west, east, frame.x, frame.x + width);
  const up = scale(south, north, frame.y + height, frame.y);
  return {
    frame,
    polar,
    at: (lon, lat) => [across(wrap(lon)), up(lat)],
    place: (x, y) => [across.invert(x), up.invert(y)],
  };
}

function valueAt({ region: [west, east, south, north], columns, rows, levels, unit }, lon, lat) {
  const x = ((lon - west) / (east - west)) * (columns - 1);
  const y = ((lat - south) / (north - south)) * (rows - 1);
  if (!(x >= 0 && y >= 0 && x <= columns - 1 && y <= rows - 1)) return NaN;
  const i = Math.min(Math.floor(x), columns - 2);
  const j = Math.min(Math.floor(y), rows - 2);
  const along = (at) => (levels[at] ?? NaN) * (i + 1 - x) + (levels[at + 1] ?? NaN) * (x - i);
  return unit * (along(j * columns + i) * (j + 1 - y) + along((j + 1) * columns + i) * (y - j));
}

/** Paints a box from `shareAt(u, v)`, a place in the colour table, for u and v from 0 to 1. */
function paint(pen, box, columns, rows, table, shareAt) {
  const image = new ImageData(columns, rows);
  for (let j = 0, at = 0; j < rows; j++) {
    for (let i = 0; i < columns; i++, at += 4) {
      const share = shareAt((i + 0.5) / columns, (j + 0.5) / rows);
      if (Number.isNaN(share)) continue;
      const entry = 3 * Math.round(255 * Math.min(Math.max(share, 0), 1));
      image.data[at] = table[entry];
      image.data[at + 1] = table[entry + 1];
      image.data[at + 2] = table[entry + 2];
      image.data[at + 3] = 255;
    }
  }
  const buffer = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  buffer.getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(buffer, box.x, box.y, box.width, box.height);
}

function path(view, flat) {
  const points = [];
  for (let k = 0; k < flat.length; k += 2) points.push(view.at(flat[k], flat[k + 1]));
  return points;
}

function drawAxes(pen, view, [west, east, south, north]) {
  const { frame } = view;
  if (view.polar) {
    const rim = Math.abs(south) < Math.abs(north) ? south : north;
    for (const lon of [45, 135, 225, 315]) label(pen, `${lon}° E`, ...view.at(lon, rim - 0.14 * (Math.sign(rim) * 90 - rim)));
    for (const lat of ticks(south, north, 3)) label(pen, `${number(lat)}°`, ...view.at(0, lat));
    return;
  }
  for (const lon of ticks(west, east, frame.width / 70)) {
    label(pen, `${number(lon, 7)}°`, view.at(lon, south)[0], frame.y + frame.height + 10);
  }
  for (const lat of ticks(south, north, frame.height / 55)) {
    label(pen, `${number(lat, 7)}°`, frame.x - 5, view.at(west, lat)[1], { align: "right" });
  }
  pen.strokeStyle = INK;
  pen.lineWidth = 1;
  pen.strokeRect(frame.x, frame.y, frame.width, frame.height);
}

function drawLines(pen, view, { map, limit }, { tracks, marker }) {
  pen.save();
  pen.beginPath();
  pen.rect(view.frame.x, view.frame.y, view.frame.width, view.frame.height);
  pen.clip();
  for (const { track, chosen } of tracks) {
    stroke(pen, path(view, track), chosen ? ACCENT : "#1c1f2638", chosen ? 2 : 0.7);
  }
  for (const { level, line } of map.contours) {
    const colour = Math.abs(level) > 0.62 * limit ? "#ffffffd8" : "#1c1f26b8";
    stroke(pen, path(view, line), colour, 0.8, level < 0 ? [4, 3] : []);
  }
  if (marker) {
    dot(pen, ...view.at(...marker), 5, "#fff");
    dot(pen, ...view.at(...marker), 3.2, INK);
  }
  pen.restore();
}

function drawLayer(pen, box, layer, extras) {
  const { map, limit, title } = layer;
  const view = projection(map.region, { x: box.x + 40, y: box.y + 32, width: box.width - 52, height: box.height - 92 });
  const { frame } = view;
  const low = map.signed ? -limit : 0;
  const table = extras.colours[map.signed ? "diverging" : "sequential"];

  const coarse = view.polar ? 1 : 2.5;
  paint(pen, frame, Math.ceil(frame.width / coarse), Math.ceil(frame.height / coarse), table, (u, v) => {
    const [lon, lat] = view.place(frame.x + u * frame.width, frame.y + v * frame.height);
    return (valueAt(map, lon, lat) - low) / (limit - low);
  });
  drawLines(pen, view, layer, extras);
  drawAxes(pen, view, map.region);
  label(pen, title, frame.x + frame.width / 2, frame.y - 15, { colour: INK, bold: true });

  const bar = { x: frame.x + 0.1 * frame.width, y: frame.y + frame.height + 26, width: 0.8 * frame.width - 14, height: 10 };
  paint(pen, bar, 256, 1, table, (u) => u);
  const along = scale(low, limit, bar.x, bar.x + bar.width);
  for (const value of ticks(low, limit, bar.width / 45)) label(pen, number(value), along(value), bar.y + 20);
  label(pen, "nT", bar.x + bar.width + 6, bar.y + 5, { align: "left" });
  return { view, map };
}

/**
 * Draws one or two layers `{ map, limit, title }` side by side. Returns a function from a place on
 * the canvas to `{ lon, lat, value }`, or to undefined off the maps.
 */
export function drawMaps(canvas, layers, extras) {
  const { pen, width, height } = begin(canvas);
  const drawn = layers.map((layer, k) => {
    const box = { x: (k * width) / layers.length, y: 0, width: width / layers.length, height };
    return drawLayer(pen, box, layer, extras);
  });
  return (x, y) =>
    drawn
      .map(({ view, map }) => {
        const [lon, lat] = view.place(x, y);
        return { lon, lat, value: valueAt(map, lon, lat) };
      })
      .find(({ value }) => !Number.isNaN(value));
}
