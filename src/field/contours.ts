// Contour lines in 2D: marching squares on a grid that has a line at every cut of the tree, with each vertex
// then moved along its edge onto the true level.
import { linearSpace } from '../core/grids.js';
import { cellsOf, type Subject } from './cells.js';
import { evaluateGrid } from './evaluateGrid.js';
import { PointSet } from './evaluatePoints.js';
import type { Contour } from './field.js';

const MOST_ADDED_LINES = 1024;
const MOST_ROUNDS = 60;

/** An edge that a contour crosses, with the part of it that still brackets the level. */
interface Vertex {
  axis: number;
  point: number[];
  level: number;
  ends: number[];
  excess: number[];
  neighbours: Vertex[];
  isUsed: boolean;
}

function march([xs, ys]: Float64Array[], values: Float64Array, level: number): Vertex[] {
  const vertices = new Map<number, Vertex>();
  const vertexOn = (corner: number, axis: number): Vertex => {
    const [i, j] = [corner % xs.length, Math.floor(corner / xs.length)];
    const vertex = vertices.get(2 * corner + axis) ?? {
      axis,
      level,
      point: [xs[i], ys[j]],
      ends: axis === 0 ? [xs[i], xs[i + 1]] : [ys[j], ys[j + 1]],
      excess: [values[corner] - level, values[corner + (axis === 0 ? 1 : xs.length)] - level],
      neighbours: [],
      isUsed: false,
    };
    vertices.set(2 * corner + axis, vertex);
    return vertex;
  };
  for (let corner = 0; corner + xs.length + 1 < values.length; corner++) {
    const [a, b, c, d] = [
      values[corner],
      values[corner + 1],
      values[corner + xs.length + 1],
      values[corner + xs.length],
    ];
    const above = Number(a > level) + Number(b > level) + Number(c > level) + Number(d > level);
    if (above % 4 === 0 || Number.isNaN(a + b + c + d) || corner % xs.length === xs.length - 1) continue;
    const edges = [
      [a, b, corner, 0],
      [b, c, corner + 1, 1],
      [c, d, corner + xs.length, 0],
      [d, a, corner, 1],
    ];
    const crossed = edges
      .filter(([from, to]) => from > level !== to > level)
      .map(([, , start, axis]) => vertexOn(start, axis));
    // At a saddle, the first corner is cut off unless the middle is on its side.
    if (crossed.length === 4 && (a + b + c + d) / 4 > level !== a > level)
      crossed.push(crossed.shift() as Vertex);
    for (const [k, vertex] of crossed.entries()) vertex.neighbours.push(crossed[k ^ 1]);
  }
  return [...vertices.values()];
}

/** False position on all edges at once, with bisection now and then in case it is slow. */
async function refine({ region, form, runtime, task }: Subject, vertices: Vertex[]): Promise<void> {
  const width = region.lower.map((low, axis) => region.upper[axis] - low);
  let open = vertices;
  for (let round = 0; round < MOST_ROUNDS && open.length > 0; round++) {
    const steps = open.map(({ point, axis, ends: [a, b], excess: [fa, fb] }) => {
      const previous = point[axis];
      point[axis] = round % 4 === 3 ? (a + b) / 2 : a + (fa * (b - a)) / (fa - fb);
      return round > 0 ? Math.abs(point[axis] - previous) : Infinity;
    });
    const values = await (
      await PointSet.of(region, Float64Array.from(open.flatMap(({ point }) => point)), false, task)
    ).evaluate(form, runtime, task, [0, 0]);
    open = open.filter(({ point, axis, level, ends, excess }, k) => {
      const value = values[k] - level;
      const side = Number(value > 0 !== excess[0] > 0);
      [ends[side], excess[side]] = [point[axis], value];
      return Math.abs(value) > 0 && steps[k] > 1e-13 * width[axis];
    });
  }
}

function chain(start: Vertex): Contour {
  const points: number[] = [];
  for (
    let vertex: Vertex | undefined = start;
    vertex;
    vertex = vertex.neighbours.find((next) => !next.isUsed)
  ) {
    vertex.isUsed = true;
    points.push(...vertex.point);
  }
  const isClosed = start.neighbours.length === 2;
  return {
    level: start.level,
    isClosed,
    points: Float64Array.from(isClosed ? [...points, ...start.point] : points),
  };
}

export async function traceContours(
  subject: Subject,
  levels: Float64Array,
  resolution: number,
): Promise<Contour[]> {
  const { region, form, runtime, task } = subject;
  const cells = await cellsOf(subject);
  const axes = region.lower.map((low, axis) => {
    const cuts = [
      ...new Set(cells.flatMap(({ zone }) => Array.from(linearSpace(zone.lower[axis], zone.upper[axis], 9)))),
    ];
    const lines = Float64Array.from([
      ...linearSpace(low, region.upper[axis], resolution + 1),
      ...(cuts.length <= MOST_ADDED_LINES ? cuts : []),
    ]).sort();
    return lines.filter((x, k) => k === 0 || x - lines[k - 1] > 1e-12 * (region.upper[axis] - low));
  });
  const values = await evaluateGrid(region, form, axes, runtime, task);
  const byLevel = Array.from(levels, (level) => march(axes, values, level));
  await refine(subject, byLevel.flat());
  // Open lines first, so that each starts at an end.
  return byLevel.flatMap((vertices) =>
    [...vertices.filter(({ neighbours }) => neighbours.length === 1), ...vertices].flatMap((vertex) =>
      vertex.isUsed ? [] : [chain(vertex)],
    ),
  );
}
