// How wide standing trains can be drawn. On a map the tracks close up where they curve.
/* global pointAt */
/* exported widthsOf */

const SAMPLE_METRES = 8, BETWEEN_TRAINS = 1, NARROWEST = 2;

// Points along a train, without its ends, at which it may well touch a train on the next track in line.
function samples(data, leg) {
  const length = leg.units.reduce((sum, [, metres]) => sum + metres, 0), steps = Math.max(2, Math.ceil(length / SAMPLE_METRES));
  return Array.from({ length: steps }, (_, step) => pointAt(data.paths[leg.path], leg.tail[0] + (length * (step + 0.5)) / steps));
}

// The least distance from some points to a line, beside the line and not beyond its ends.
function distanceBeside(points, line) {
  let least = Infinity;
  for (let at = 1; at < line.length; at++) {
    const [[x1, y1], [x2, y2]] = [line[at - 1], line[at]], size = Math.hypot(x2 - x1, y2 - y1);
    for (const [x, y] of points) {
      const along = ((x - x1) * (x2 - x1) + (y - y1) * (y2 - y1)) / size ** 2;
      if (along > -0.6 && along < 1.6) least = Math.min(least, Math.abs((x - x1) * (y2 - y1) - (y - y1) * (x2 - x1)) / size);
    }
  }
  return least;
}

// By leg, the width at which it stays clear of the others.
function widthsOf(data, legs) {
  const lines = legs.map((leg) => samples(data, leg)), widths = legs.map(() => data.gauge);
  legs.forEach((leg, one) => {
    for (let other = 0; other < one; other++) {
      if (legs[other].path === leg.path) continue;
      const apart = Math.min(distanceBeside(lines[one], lines[other]), distanceBeside(lines[other], lines[one]));
      for (const at of [one, other]) widths[at] = Math.max(NARROWEST, Math.min(widths[at], apart - BETWEEN_TRAINS));
    }
  });
  return new Map(legs.map((leg, at) => [leg, widths[at]]));
}
