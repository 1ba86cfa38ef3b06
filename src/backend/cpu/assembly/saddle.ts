// Stencil weights for any kernel, by a pivoted LU of the whole saddle-point system. It needs no definiteness,
// and its small backward error keeps flat kernels usable. See `StencilKernel` and `StencilLayout`.
import { factorDense, substituteBack, substituteForward } from './denseLu';
import { integerPower, radialRow } from './radial';
import { addMultiple, at, bytesOf, scale, setInteger } from './vector';

const ORIGIN = memory.data(8, 8);

function derivativeRow(
  out: usize,
  point: usize,
  pointStride: usize,
  nodes: usize,
  rowBytes: usize,
  count: i32,
  layout: usize,
  derivative: i32,
): void {
  const entry = at(layout, 4 * derivative);
  radialRow(
    out,
    point,
    pointStride,
    nodes,
    rowBytes,
    3,
    0,
    count,
    at(layout, i32(load<f64>(entry, 16))),
    i32(load<f64>(entry, 24)),
  );
}

/**
 * `nodes` and `monomials` are rows `rowBytes` apart: three of coordinates, and `m` of the monomials at the
 * nodes, each followed by the operators' values on it. Weights go to rows of `stride`, and the coordinates are
 * left stretched. False if it is singular.
 */
export function solveSaddle(
  weights: usize,
  stride: i32,
  nodes: usize,
  monomials: usize,
  rowBytes: usize,
  n: i32,
  m: i32,
  operators: usize,
  operatorCount: i32,
  termCount: i32,
  layout: usize,
  stretch: f64,
): bool {
  const size = n + m;
  const matrix = heap.alloc(bytesOf(size * (size + 4 + operatorCount)));
  const sides = at(matrix, size * size);
  const solution = at(sides, operatorCount * size);
  const work = at(solution, size);
  const rowIds = at(work, size);
  const columnIds = at(rowIds, size);
  for (let axis: usize = 0; axis < 3; axis++) scale(nodes + axis * rowBytes, stretch, n);
  for (let i = 0; i < size; i++) {
    setInteger(rowIds, i, i);
    setInteger(columnIds, i, i);
    const row = at(matrix, i * size);
    memory.fill(row, 0, bytesOf(i + 1));
    if (i < n) derivativeRow(row, at(nodes, i), rowBytes, nodes, rowBytes, i + 1, layout, 0);
    else memory.copy(row, monomials + usize(i - n) * rowBytes, bytesOf(n));
    for (let j = 0; j < i; j++) store<f64>(at(matrix, j * size + i), load<f64>(at(row, j)));
  }
  const isRegular =
    factorDense(matrix, size, 0, size, size, rowIds, columnIds, 1, f64.MIN_NORMAL_VALUE) === size;
  memory.fill(sides, 0, bytesOf(operatorCount * size));
  for (let k = 0; k < termCount; k++) {
    const scaling = integerPower(stretch, i32(load<f64>(at(layout, 4 * k))));
    let isFound = false;
    for (let operator = 0; operator < operatorCount; operator++) {
      const coefficient = load<f64>(at(operators, operator * termCount + k)) * scaling;
      if (coefficient === 0) continue;
      if (!isFound) derivativeRow(work, ORIGIN, 0, nodes, rowBytes, n, layout, k);
      isFound = true;
      addMultiple(at(sides, operator * size), coefficient, work, n);
    }
  }
  for (let operator = 0; isRegular && operator < operatorCount; operator++) {
    const rhs = at(sides, operator * size);
    for (let k = 0; k < m; k++)
      store<f64>(at(rhs, n + k), load<f64>(at(monomials + usize(k) * rowBytes, n + operator)));
    substituteForward(rhs, work, false, matrix, 0, size, size, rowIds, columnIds);
    substituteBack(solution, rhs, work, false, matrix, 0, size, size, rowIds, columnIds);
    memory.copy(at(weights, operator * stride), solution, bytesOf(n));
  }
  heap.free(matrix);
  return isRegular;
}
