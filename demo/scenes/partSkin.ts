// A part's surface, in triangles small enough to show a field, and scaled into the unit ball.
import type { Part } from 'meshfree-gpu';
import { vec3d } from 'wgpu-matrix';
import { type Geometry, geometryOf } from '../draw/layers.js';
import { pause } from '../page/dom.js';
import type { Watch } from '../page/jobs.js';

export interface Skin {
  geometry: Geometry;
  /** Each vertex in the part's own coordinates, and its face. */
  points: Float64Array;
  faceOf: number[];
  /** Between faces. */
  edges: Geometry;
  centre: number[];
  radius: number;
}

/** Of the radius. */
const LONGEST_EDGE = 0.06;

export async function skinOf(part: Part, { signal, onProgress }: Watch): Promise<Skin> {
  const { corners, faceOf: faceOfTriangle } = part.triangles();
  const centre = part.lower.map((low, axis) => (low + part.upper[axis]) / 2);
  const radius = vec3d.distance(centre, [...part.upper]);
  const [points, normals, indices, faceOf, edges]: number[][] = [[], [], [], [], []];
  const faceAcross = new Map<string, number>();
  let lastTurn = performance.now();
  for (const [triangle, face] of faceOfTriangle.entries()) {
    if (face < 0) continue;
    const own = [0, 3, 6].map((offset) =>
      Array.from(corners.subarray(9 * triangle + offset, 9 * triangle + offset + 3)),
    );
    const sides = [1, 2].map((k) =>
      vec3d.divScalar(vec3d.subtract(own[k], own[0]), vec3d.distance(own[k], own[0])),
    );
    const cross = vec3d.cross(sides[0], sides[1]);
    const normal = vec3d.divScalar(cross, vec3d.length(cross));
    const middles = new Map<string, number>();
    const add = (point: number[]): number => {
      points.push(...point);
      normals.push(...normal, 0);
      return faceOf.push(face) - 1;
    };
    const at = (vertex: number): number[] => points.slice(3 * vertex, 3 * vertex + 3);
    // Whether an edge is halved depends on its length alone, so neighbours agree and leave no cracks.
    const split = (vertices: number[]): void => {
      const lengths = vertices.map((vertex, k) => vec3d.distance(at(vertex), at(vertices[(k + 1) % 3])));
      const longest = lengths.indexOf(Math.max(...lengths));
      const [a, b, c] = [0, 1, 2].map((k) => vertices[(longest + k) % 3]);
      if (lengths[longest] <= LONGEST_EDGE * radius) return void indices.push(a, b, c);
      const key = `${Math.min(a, b)} ${Math.max(a, b)}`;
      const middle = middles.get(key) ?? add(at(a).map((x, axis) => (x + points[3 * b + axis]) / 2));
      middles.set(key, middle);
      split([a, middle, c]);
      split([middle, b, c]);
    };
    split(own.map(add));
    own.forEach((from, k) => {
      const to = own[(k + 1) % 3];
      const other = faceAcross.get(`${to} ${from}`);
      if (other === undefined) faceAcross.set(`${from} ${to}`, face);
      else if (other !== face) edges.push(...from, ...to);
    });
    if (performance.now() - lastTurn < 30) continue;
    onProgress({ stage: 'surface', fraction: triangle / faceOfTriangle.length });
    await pause();
    signal.throwIfAborted();
    lastTurn = performance.now();
  }
  const scaled = (coordinates: number[]): number[] => coordinates.map((x, k) => (x - centre[k % 3]) / radius);
  return {
    geometry: geometryOf(scaled(points), indices, Float32Array.from(normals)),
    points: Float64Array.from(points),
    faceOf,
    edges: geometryOf(scaled(edges)),
    centre,
    radius,
  };
}
