// A formula on a grid. Each part is computed only along the axes that it varies on, and the grid goes in slabs that stay
// in the cache.
import { applyFunction, FIRST_FUNCTION } from './formulaFunctions';
import { combineLines } from './formulaOperations';
import { axisOf, countOf, sizeOf } from './regrid';
import { at, bytesOf, integerAt, setInteger } from './vector';

const POINTS_A_SLAB = 8192;
const SLAB_SIZES = memory.data(12, 4);

// The program under way. See ../formulaProgram.ts.
let slotAxes: usize = 0;
let addresses: usize = 0;

/** Of a slab, along the axes whose bits are set. */
function countAlong(axes: i32): i32 {
  let count = 1;
  for (let axis = 0; axis < 3; axis++) if ((axes >> axis) & 1) count *= integerAt(SLAB_SIZES, axis);
  return count;
}

function stepAlong(slot: i32, bit: i32): usize {
  const axes = integerAt(slotAxes, slot);
  return axes & bit ? bytesOf(countAlong(axes & (bit - 1))) : 0;
}

function runStep(operation: i32, out: i32, a: i32, b: i32): void {
  const axes = integerAt(slotAxes, out);
  let target = integerAt(addresses, out);
  const first = integerAt(addresses, a);
  const second = integerAt(addresses, b);
  if (operation >= FIRST_FUNCTION) {
    applyFunction(operation, target, first, countAlong(axes));
    return;
  }
  const aAxes = integerAt(slotAxes, a);
  const bAxes = integerAt(slotAxes, b);
  // Operands that vary alike make one long line.
  const isLine = (aAxes === axes || aAxes === 0) && (bAxes === axes || bAxes === 0);
  const lineAxes = isLine ? axes : axes & 1;
  const length = countAlong(lineAxes);
  const lines = countAlong((axes ^ lineAxes) & 2);
  for (let k: usize = 0; k < usize(countAlong((axes ^ lineAxes) & 4)); k++, target += 8 * length * lines) {
    combineLines(
      operation,
      target,
      length,
      lines,
      first + k * stepAlong(a, 4),
      (aAxes & lineAxes) !== 0,
      stepAlong(a, 2),
      second + k * stepAlong(b, 4),
      (bAxes & lineAxes) !== 0,
      stepAlong(b, 2),
    );
  }
}

/** Those that vary along the last axis, or the others. */
function runSteps(steps: usize, count: i32, last: i32, variesOnLast: i32): void {
  for (; count > 0; count--, steps += 16) {
    if (integerAt(slotAxes, integerAt(steps, 1)) >> last !== variesOnLast) continue;
    runStep(integerAt(steps, 0), integerAt(steps, 1), integerAt(steps, 2), integerAt(steps, 3));
  }
}

/** `grid` is as in regrid.ts. The last step makes the result, and one number more is written. */
export function fillGrid(out: usize, grid: usize, dimension: i32, program: usize): void {
  const stepCount = integerAt(program, 0);
  const slotCount = integerAt(program, 1);
  const constants = program + 8;
  const steps = at(constants, slotCount);
  const last = dimension - 1;
  const length = sizeOf(grid, last);
  const layer = countOf(grid) / length;
  const layers = (POINTS_A_SLAB + layer - 1) / layer;
  for (let axis = 0; axis < 3; axis++)
    setInteger(SLAB_SIZES, axis, axis === last ? layers : sizeOf(grid, axis));
  slotAxes = steps + 16 * stepCount;
  let bytes = bytesOf(slotCount);
  for (let slot = 3; slot < slotCount; slot++)
    bytes += bytesOf(countAlong(integerAt(slotAxes, slot)) + 2) & ~15;
  addresses = heap.alloc(bytes + 16);
  for (let slot = 0, room = at(addresses, (slotCount + 1) & ~1); slot < slotCount; slot++) {
    setInteger(addresses, slot, i32(slot < 3 ? axisOf(grid, slot) : room));
    if (slot < 3) continue;
    store<f64>(room, load<f64>(at(constants, slot)));
    room += bytesOf(countAlong(integerAt(slotAxes, slot)) + 2) & ~15;
  }
  runSteps(steps, stepCount, last, 0);
  for (let first = 0; first < length; first += layers) {
    setInteger(SLAB_SIZES, last, min(layers, length - first));
    setInteger(addresses, last, i32(at(axisOf(grid, last), first)));
    setInteger(addresses, integerAt(steps, 4 * stepCount - 3), i32(at(out, first * layer)));
    runSteps(steps, stepCount, last, 1);
  }
  heap.free(addresses);
}
