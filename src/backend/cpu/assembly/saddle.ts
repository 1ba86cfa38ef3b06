// Stencil weights for any kernel, by a pivoted LU of the whole saddle-point system. It needs no definiteness,
// and its small backward error keeps flat kernels usable. See `StencilKernel` and `StencilLayout`.
import { factorDense, substituteBack, substituteForward } from './denseLu';
import { integerPower, radial } from './radial';
import { at, bytesOf, setInteger } from './vector';

function derivativeAt(x: f64, y: f64, z: f64, layout: usize, derivative: i32): f64 {
  const entry = at(layout, 4 * derivative);
  return radial(x, y, z, at(layout, i32(load<f64>(entry, 16))), i32(load<f64>(entry, 24)));
}

/**
 * `nodes` and `monomials` are rows `rowBytes` apart: three of coordinates, and `m` of the monomials at the
 * nodes, each followed by the operators' values on it. Weights go to rows of `stride`. False if it is singular.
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
  const matrix = heap.alloc(bytesOf(size * (size + 5)));
  const rhs = at(matrix, size * size);
  const solution = at(rhs, size);
  const work = at(solution, size);
  const rowIds = at(work, size);
  const columnIds = at(rowIds, size);
  const ys = nodes + rowBytes;
  const zs = ys + rowBytes;
  for (let i = 0; i < size; i++) {
    setInteger(rowIds, i, i);
    setInteger(columnIds, i, i);
    for (let j = 0; j <= i; j++) {
      let value: f64 = 0;
      if (i < n) {
        const x = load<f64>(at(nodes, i)) - load<f64>(at(nodes, j));
        const y = load<f64>(at(ys, i)) - load<f64>(at(ys, j));
        const z = load<f64>(at(zs, i)) - load<f64>(at(zs, j));
        value = derivativeAt(stretch * x, stretch * y, stretch * z, layout, 0);
      } else if (j < n) {
        value = load<f64>(at(monomials + usize(i - n) * rowBytes, j));
      }
      store<f64>(at(matrix, i * size + j), value);
      store<f64>(at(matrix, j * size + i), value);
    }
  }
  const isRegular =
    factorDense(matrix, size, 0, size, size, rowIds, columnIds, 1, f64.MIN_NORMAL_VALUE) === size;
  for (let operator = 0; isRegular && operator < operatorCount; operator++) {
    memory.fill(rhs, 0, bytesOf(n));
    for (let k = 0; k < termCount; k++) {
      const coefficient =
        load<f64>(at(operators, operator * termCount + k)) *
        integerPower(stretch, i32(load<f64>(at(layout, 4 * k))));
      for (let j = 0; coefficient !== 0 && j < n; j++) {
        const value = derivativeAt(
          -stretch * load<f64>(at(nodes, j)),
          -stretch * load<f64>(at(ys, j)),
          -stretch * load<f64>(at(zs, j)),
          layout,
          k,
        );
        store<f64>(at(rhs, j), load<f64>(at(rhs, j)) + coefficient * value);
      }
    }
    for (let k = 0; k < m; k++)
      store<f64>(at(rhs, n + k), load<f64>(at(monomials + usize(k) * rowBytes, n + operator)));
    substituteForward(rhs, work, false, matrix, 0, size, size, rowIds, columnIds);
    substituteBack(solution, rhs, work, false, matrix, 0, size, size, rowIds, columnIds);
    memory.copy(at(weights, operator * stride), solution, bytesOf(n));
  }
  heap.free(matrix);
  return isRegular;
}
