// A field of two variables as a landscape over the hull of its sites, with those on top.
import type { Field } from 'meshfree-gpu';
import { geometryOf, type Layer } from '../draw/layers.js';
import type { OrbitView } from '../draw/orbitView.js';
import { pick } from '../draw/pick.js';
import type { Picture } from '../draw/stage.js';
import type { Watch } from '../page/jobs.js';
import { placed, rangeOf, rounded, roundStep, spaced, widened } from '../page/numbers.js';

import { hullOf } from './hull.js';

export interface Survey {
  /** Of x, y and the value. */
  names: string[];
  columns: Float64Array[];
}

export interface ReliefLook {
  view: OrbitView;
  /** These are read at each frame. */
  contours: { value: boolean };
  sites: { value: boolean };
}

const [SIDE, HEIGHT, LONGEST_RATIO] = [161, 0.5, 3];

export const gridOver = ({ columns }: Survey, side: number): Float64Array[] =>
  columns.slice(0, 2).map((column) => spaced(...rangeOf(column), side));

export async function reliefOf(
  field: Field,
  survey: Survey,
  look: ReliefLook,
  watch: Watch,
): Promise<Picture & { contourStep: number }> {
  const { names, columns } = survey;
  const axes = gridOver(survey, SIDE);
  const values = await field.evaluateGrid(axes, watch);
  const [low, high] = widened(rangeOf(columns[2]));
  const widths = axes.map((axis) => axis[SIDE - 1] - axis[0]);
  const sides = widths.map((width) => Math.max(width, Math.max(...widths) / LONGEST_RATIO));
  const scales = sides.map((side, axis) => (2 * side) / Math.hypot(...sides) / widths[axis]);
  const centre = axes.map((axis) => axis[SIDE >> 1]);
  // Far from the sites the fit may run wild, which must not hide the rest.
  const heightOf = (value: number): number =>
    HEIGHT * (Math.max(-0.5, Math.min(1.5, (value - low) / (high - low))) - 0.45);
  const place = (x: number, y: number, value: number): number[] => [
    (x - centre[0]) * scales[0],
    (y - centre[1]) * scales[1],
    heightOf(value),
  ];

  const toHull = hullOf(columns[0], columns[1], rangeOf(columns[0]));
  const moved = Array.from(values, (_, k) => toHull(axes[0][k % SIDE], axes[1][Math.floor(k / SIDE)]));
  const points = moved.map((point, k) => point ?? [axes[0][k % SIDE], axes[1][Math.floor(k / SIDE)]]);
  const drawn = await field.evaluate(points.flat(), watch);

  const [positions, normals, indices] = [
    new Float32Array(3 * SIDE ** 2),
    new Float32Array(4 * SIDE ** 2),
    [] as number[],
  ];
  drawn.forEach((value, k) => {
    const cell = [k % SIDE, Math.floor(k / SIDE)];
    const slopes = [1, SIDE].map((stride, axis) => {
      const [back, forth] = [Number(cell[axis] > 0), Number(cell[axis] < SIDE - 1)];
      return (
        (heightOf(values[k - back * stride]) - heightOf(values[k + forth * stride])) /
        (((back + forth) * widths[axis] * scales[axis]) / (SIDE - 1))
      );
    });
    positions.set(place(points[k][0], points[k][1], value), 3 * k);
    normals.set([...slopes, 1], 4 * k);
    const square = [k, k + 1, k + SIDE + 1, k, k + SIDE + 1, k + SIDE];
    if (Math.max(...cell) < SIDE - 1 && square.some((corner) => !moved[corner])) indices.push(...square);
  });
  const surface: Layer = {
    shape: 'triangles',
    geometry: geometryOf(positions, indices, normals),
    values: Float32Array.from(drawn),
  };
  const sites = new Float32Array(3 * columns[0].length);
  columns[0].forEach((x, row) => void sites.set(place(x, columns[1][row], columns[2][row]), 3 * row));
  const dots: Layer = { shape: 'dots', geometry: geometryOf(sites), ink: [1, 1, 1, 0.9] };
  const contourStep = roundStep(high - low, 14);
  return {
    contourStep,
    view: look.view,
    description: `A surface of ${names[2]} over ${names[0]} and ${names[1]}.`,
    legend: { label: names[2], range: [low, high] },
    layers: () => [
      { ...surface, contours: look.contours.value ? contourStep : 0 },
      ...(look.sites.value ? [dots] : []),
    ],
    probe(at) {
      const hit = pick(surface.geometry, look.view.rayThrough(at));
      const [x, y] = centre.map((middle, axis) => middle + (hit?.point[axis] ?? 0) / scales[axis]);
      return hit && `${names[2]} = ${rounded(field.at(x, y), 6)} at ${placed([x, y], 7)}`;
    },
  };
}
