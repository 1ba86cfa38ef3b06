import { Ball } from './ball.js';
import { Box } from './box.js';
import { Combination } from './combination.js';
import type { Region, RegionRecord } from './domain.js';
import { Implicit } from './implicit.js';
import { findEdges } from './meshTopology.js';
import { Polygon } from './polygon.js';
import { Solid } from './solid.js';
import { Sphere } from './sphere.js';

export function restoreRegion(record: RegionRecord): Region {
  switch (record.kind) {
    case 'box':
      return new Box(record.lower, record.upper);
    case 'ball':
      return new Ball(record.centre, record.radius);
    case 'sphere':
      return new Sphere(new Ball(record.centre, record.radius));
    case 'polygon':
      return new Polygon(record.rings);
    case 'solid': {
      const mesh = { vertices: record.vertices, triangles: record.triangles };
      return new Solid(mesh, findEdges(mesh), record.slack, record.featureAngle);
    }
    case 'implicit':
      return Implicit.fromSamples(new Box(record.lower, record.upper), record.samples);
    default:
      return new Combination(record.kind, record.parts.map(restoreRegion));
  }
}
