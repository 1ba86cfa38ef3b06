// Moving patches, after Heryudono and Raessi, "Adaptive partition of unity interpolation method with moving
// patches". The boxes move with the flow and the values are rescaled, so nothing is resampled or smeared.

import type { TensorPatch } from '../../backend/backend.js';
import { largestMagnitude, product } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { checkChoice, checkKeys, copyFinite, invalid } from '../../core/validate.js';
import { Box } from '../../geometry/box.js';
import { type Bounds, centreOf, isEmptyBox } from '../../geometry/domain.js';
import type { Field } from '../field.js';
import { blendOf } from '../form.js';
import { frameOf } from '../patch.js';
import { PatchField } from '../patchField.js';
import { Patchwork } from '../patchwork.js';
import { Cell, PatchTree } from '../tree.js';
import { Flow, type Velocity } from './flow.js';

/** With 'polar', a 2D field's axes are r and θ, and its volume has the weight r. */
export type Coordinates = 'cartesian' | 'polar';

export interface TransportOptions {
  /** In polar coordinates, the rates of r and θ. */
  velocity: Velocity;
  /** The times. `from` is 0 by default. */
  from?: number;
  to: number;
  /** Whether the domain's walls move with the flow (the default), or stay where they are. */
  walls?: 'free' | 'pinned';
  coordinates?: Coordinates;
}

/** Of the largest value: a patch below this holds no material, so a pinned wall may stretch it. */
const EMPTY = 1e-9;

export function checkCoordinates(coordinates: unknown, { lower }: Bounds): Coordinates {
  const checked = checkChoice('coordinates', coordinates ?? 'cartesian', ['cartesian', 'polar']);
  if (checked === 'polar' && !(lower.length === 2 && lower[0] >= 0))
    throw invalid('The lower corner of a polar field', '[r, θ] with r at least 0', lower);
  return checked;
}

function wallError(what: string, { zone }: Cell): MeshfreeError {
  const point = centreOf(zone);
  return new MeshfreeError(
    'unsupported',
    `${what} near ${formatPoint(point)}. Use a larger box, or walls: 'free'.`,
    { value: point },
  );
}

/** The field carried by a flow from one time to another, as a density: its integral does not change. */
export function transport(field: Field, options: TransportOptions): Field {
  checkKeys('the options of transport', options, ['velocity', 'from', 'to', 'walls', 'coordinates']);
  const source = PatchField.from('The first argument of transport', field);
  const { form, domain } = source;
  if (form.type !== 'blend' || form.patchwork.traits.kind !== 'tensor' || !(domain instanceof Box)) {
    throw new MeshfreeError('unsupported', 'transport() is for the result of approximate() on a box.', {
      value: field,
    });
  }
  if (typeof options.velocity !== 'function')
    throw invalid('velocity', 'a function of the coordinates and then of time', options.velocity);
  const [from, to] = copyFinite('[from, to]', [options.from ?? 0, options.to]);
  const isPinned = checkChoice('walls', options.walls ?? 'free', ['free', 'pinned']) === 'pinned';
  const isPolar = checkCoordinates(options.coordinates, domain) === 'polar';
  const flow = new Flow(options.velocity, domain);
  flow.check(from, to);
  const maps = flow.map(from, to);
  if (isPolar && Math.abs(maps[0].shift) > 1e-12 * domain.upper[0]) {
    throw new MeshfreeError(
      'unsupported',
      'In polar coordinates the radial velocity must be proportional to r: any other would compress each patch unevenly.',
      { value: maps[0].shift },
    );
  }

  const isWall = (x: number, axis: number): boolean =>
    isPinned && (x === domain.lower[axis] || x === domain.upper[axis]);
  const move = (x: number, axis: number): number =>
    isWall(x, axis) ? x : maps[axis].stretch * x + maps[axis].shift;
  const moveBox = ({ lower, upper }: Bounds): Bounds => ({ lower: lower.map(move), upper: upper.map(move) });
  const moveCell = (cell: Cell): Cell => {
    const { axis, middle, below, above } = cell;
    const moved = new Cell(moveBox(cell.zone), moveBox(cell.support));
    if (isEmptyBox(moved.zone)) throw wallError('The flow pushes a patch through a pinned wall', cell);
    return below && above
      ? Object.assign(moved, {
          axis,
          middle: move(middle, axis),
          below: moveCell(below),
          above: moveCell(above),
        })
      : moved;
  };
  const { patchwork } = form;
  const tree = new PatchTree(moveCell(patchwork.tree.root));
  const tensors = patchwork.tree.leaves.map((leaf) => patchwork.patchOf(leaf).data as TensorPatch);
  const largest = isPinned
    ? tensors.reduce((most, { values }) => Math.max(most, largestMagnitude(values)), 0)
    : 0;
  const volumeOf = ({ lower, upper }: Bounds): number =>
    product(lower.map((low, axis) => upper[axis] - low)) * (isPolar ? lower[0] + upper[0] : 1);
  const dilation = product(maps.map(({ stretch }) => stretch)) * (isPolar ? maps[0].stretch : 1);

  const patches = patchwork.tree.leaves.map((leaf, index) => {
    const { lower, upper } = leaf.support;
    const isHeld = (x: number, axis: number): boolean =>
      isWall(x, axis) &&
      Math.abs(maps[axis].stretch * x + maps[axis].shift - x) > 1e-13 * (upper[axis] - lower[axis]);
    const isStretched = lower.some(isHeld) || upper.some(isHeld);
    const data = tensors[index];
    if (isStretched && largestMagnitude(data.values) > EMPTY * largest)
      throw wallError('A pinned wall would distort a patch that holds material', leaf);
    const ratio = isStretched ? volumeOf(tree.leaves[index].zone) / volumeOf(leaf.zone) : dilation;
    return {
      ...frameOf(tree.leaves[index].support),
      data: ratio === 1 ? data : { ...data, values: data.values.map((value) => value / ratio) },
    };
  });
  return source.derive(
    blendOf(Patchwork.ofTensors(tree, patches)),
    new Box(tree.root.zone.lower, tree.root.zone.upper),
  );
}
