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

/** Whether two regions are the same set, as far as their descriptions show. */
export function isSameRegion(a: Region, b: Region): boolean {
  const isEqual = (x: unknown, y: unknown): boolean => {
    if (typeof x !== 'object' || typeof y !== 'object' || x === null || y === null) return x === y;
    if (ArrayBuffer.isView(x))
      return (
        (x as Float64Array).length === (y as Float64Array).length &&
        (x as Float64Array).every((value, k) => value === (y as Float64Array)[k])
      );
    const [left, right] = [Object.entries(x), Object.entries(y)];
    return (
      left.length === right.length &&
      left.every(([key, value]) => isEqual(value, (y as Record<string, unknown>)[key]))
    );
  };
  return a === b || isEqual(a.record(), b.record());
}
