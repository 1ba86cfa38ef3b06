// A discretisation that the user brings: its rows with their functionals, and its Dirichlet reduction.
import type { CsrMatrix } from '../backend/krylov.js';
import { monomialCount } from '../backend/monomials.js';
import { indexRange } from '../core/arrays.js';
import { pointOf } from '../core/sample.js';
import { checkKeys, invalid } from '../core/validate.js';
import { Cloud } from '../geometry/cloud.js';
import { KdTree } from '../geometry/kdTree.js';
import { copyNodes, type Nodes } from '../geometry/nodes.js';
import { copyMatrix, type SparseMatrix } from '../linalg/sparse.js';
import { placesOf, selectRows } from '../linalg/sparseAlgebra.js';
import { EQUATION_KEYS, type Operator, OperatorSampler } from '../pde/operator.js';
import type { Rows } from './consistency.js';
import { type CheckedFunctional, checkFunctional, type Functional, pointFunctional } from './functional.js';

/** Column j of the matrix belongs to node j. It has one of `operator` and `functionals`. */
export interface NodalSystem {
  nodes: Nodes;
  matrix: SparseMatrix;
  /** As for `discretize`: row i is this at node i, or on the boundary a row of the identity, or missing there. */
  operator?: Operator;
  /** What each row stands for. */
  functionals?: readonly Functional[];
}

export interface CheckedSystem extends Rows {
  matrix: CsrMatrix;
  /** Nodes that have no row, and whose values are given. */
  firstImplied: number;
}

function operatorRows(
  operator: Operator,
  nodes: Nodes,
  { rows, rowStart, columnIndex, values }: CsrMatrix,
): CheckedFunctional[] {
  checkKeys('operator', operator, [...EQUATION_KEYS, 'derivatives']);
  const { dimension, points, interiorCount } = nodes;
  const count = points.length / dimension;
  if (rows !== interiorCount && rows !== count)
    throw invalid(
      'With an operator, matrix.rows',
      `the number of nodes, ${count}, or of interior ones, ${interiorCount}`,
      rows,
    );
  const sampler = new OperatorSampler(operator, dimension, false);
  const cloud = new Cloud(new KdTree(points, dimension), nodes);
  const coefficients = new Float64Array(monomialCount(dimension, Math.max(2, sampler.order)));
  return Array.from({ length: rows }, (_, row) => {
    const [centre, start] = [pointOf(points, dimension, row), rowStart[row]];
    const neighbours = columnIndex.slice(start, rowStart[row + 1]);
    const isIdentity =
      neighbours.every((node, k) => values[start + k] === Number(node === row)) && neighbours.includes(row);
    if (row >= interiorCount && isIdentity) return pointFunctional(centre, [1]);
    const capacity = neighbours.length;
    const nearest = {
      neighbours: neighbours.map((node) => cloud.positions[node]),
      sizes: Int32Array.of(capacity),
      capacity,
      besideGaps: 0,
    };
    sampler.addTo(coefficients.fill(0), 0, {
      cloud,
      centre: cloud.positions[row],
      nearest,
      row: 0,
      radius: 0,
    });
    return pointFunctional(centre, coefficients);
  });
}

export function checkSystem(system: NodalSystem): CheckedSystem {
  checkKeys('the system', system, ['nodes', 'matrix', 'operator', 'functionals']);
  const [nodes, matrix, { operator, functionals }] = [
    copyNodes(system.nodes),
    copyMatrix(system.matrix),
    system,
  ];
  const { dimension, points } = nodes;
  const { rows, columns, rowStart, columnIndex, values } = matrix;
  if (dimension * columns !== points.length)
    throw invalid('matrix.columns', `the number of nodes, ${points.length / dimension}`, columns);
  if ((operator === undefined) === (functionals === undefined))
    throw invalid('The system', 'given with one of operator and functionals', system);
  if (functionals !== undefined && !(Array.isArray(functionals) && functionals.length === rows))
    throw invalid('functionals', `an array with one for each of the ${rows} rows`, functionals);
  if (functionals && rows < columns)
    throw invalid('matrix.rows', `at least the number of nodes, ${columns}`, rows);
  const checked =
    functionals?.map((own) => checkFunctional(own, dimension)) ??
    operatorRows(operator as Operator, nodes, matrix);
  return {
    count: rows,
    dimension,
    points,
    matrix,
    firstImplied: Math.min(rows, columns),
    rowAt: (row) => ({
      columns: columnIndex.subarray(rowStart[row], rowStart[row + 1]),
      weights: values.subarray(rowStart[row], rowStart[row + 1]),
    }),
    functionalAt: (row) => checked[row],
  };
}

/** The part of the matrix whose inverse counts. A row that has one entry and no error gives its node's value. */
export function reduce(
  { matrix, firstImplied, rowAt }: CheckedSystem,
  consistency: Float64Array,
  dropsGiven: boolean,
): { matrix: CsrMatrix; unknowns: Int32Array } {
  const isGiven = new Uint8Array(matrix.columns).fill(1, firstImplied);
  const rows = indexRange(matrix.rows).filter((row) => {
    if (!dropsGiven || consistency[row] !== 0) return true;
    const { columns, weights } = rowAt(row);
    const nodes = Array.from(columns).filter((_, k) => weights[k] !== 0);
    if (nodes.length === 1) isGiven[nodes[0]] = 1;
    return nodes.length !== 1;
  });
  const unknowns = indexRange(matrix.columns).filter((node) => !isGiven[node]);
  if (unknowns.length === 0)
    throw invalid('The system', 'one with some value that is not given', 'all Dirichlet rows');
  return { matrix: selectRows(matrix, rows, placesOf(unknowns, matrix.columns), unknowns.length), unknowns };
}
