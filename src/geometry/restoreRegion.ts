import { checkInteger, checkPositive, copyFinite, countPoints } from '../core/validate.js';
import { type Ball, ball } from './ball.js';
import { type Box, box } from './box.js';
import { difference, intersection, union } from './combination.js';
import { asRegion, type Region, type RegionRecord } from './domain.js';
import { Implicit } from './implicit.js';
import { findEdges } from './meshTopology.js';
import { Polygon } from './polygon.js';
import { Solid } from './solid.js';
import { Sphere } from './sphere.js';

const COMBINATIONS = { union, intersection, difference };

/** A record comes from a file, so it is checked as a caller's arguments are. */
export function restoreRegion(record: RegionRecord): Region {
  switch (record.kind) {
    case 'box':
      return asRegion(box(record.lower, record.upper));
    case 'ball':
      return asRegion(ball(record.centre, record.radius));
    case 'sphere':
      return new Sphere(ball(record.centre, record.radius) as Ball);
    case 'polygon':
      for (const ring of record.rings)
        checkInteger('The count of vertices', countPoints('A ring', copyFinite('A ring', ring), 2), 3);
      return new Polygon(record.rings);
    case 'solid': {
      const vertices = copyFinite('vertices', record.vertices);
      const last = countPoints('vertices', vertices, 3) - 1;
      const triangles = Int32Array.from(record.triangles, (vertex) =>
        checkInteger('A vertex', vertex, 0, last),
      );
      checkInteger('The count of triangles', triangles.length / 3, 1);
      const mesh = { vertices, triangles };
      return new Solid(mesh, findEdges(mesh), checkPositive('slack', record.slack), record.featureAngle);
    }
    case 'implicit': {
      const bounds = box(record.lower, record.upper) as Box;
      checkInteger('The count of samples', record.samples.length, 2 ** bounds.dimension);
      return Implicit.fromSamples(bounds, record.samples);
    }
    default: {
      const [first, ...others] = record.parts.map(restoreRegion);
      return asRegion(COMBINATIONS[record.kind](first, ...others));
    }
  }
}
