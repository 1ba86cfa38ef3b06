// Our jobs on the CPU, each with its peer.
import { ballPoints } from './ballJob.js';
import { boundContests } from './boundJobs.js';
import { patchData } from './chebyshevJobs.js';
import { collocationContests } from './collocationJobs.js';
import { cloudPoints, productData } from './innerJobs.js';
import type { Contest, Timed } from './measure.js';
import { residualContests } from './residualJobs.js';
import { frankeAt, pointsInDisc, randomPoints } from './scatteredJob.js';
import { spectralContests } from './spectralJobs.js';
import { STEP, STEP_COUNT, steppingData } from './steppingJob.js';
import { weakFormContests } from './weakFormJobs.js';

function buildingContests(name: string, threads: number): Contest[] {
  const plain = { job: `Building ${name}`, reach: 1, largestError: 1e-12, ours: [threads, 'build', name] };
  const closure = { ...plain, job: `Building ${name} from a closure`, ours: [threads, 'buildClosure', name] };
  const same = {
    peer: 'The same algorithm in NumPy',
    theirs: ['building.py', 'same', threads, name],
    isFair: (ours: Timed, theirs: Timed) =>
      Math.abs(Number(ours.evaluations) / Number(theirs.evaluations) - 1) < 0.02,
  };
  const lean = { peer: 'NumPy, with no tests of a patch', theirs: ['building.py', 'lean', threads, name] };
  const calls = { peer: 'Its calls of the function alone', reach: 0.5, theirs: [threads, 'calls', name] };
  return [
    { ...plain, ...calls, id: `calls-${name}` },
    { ...plain, ...same, id: `build-${name}` },
    { ...plain, ...lean, id: `lean-${name}` },
    { ...closure, ...calls, id: `closure-calls-${name}` },
    { ...closure, ...same, id: `closure-${name}` },
  ];
}

function scatteredData(pointsOf: typeof randomPoints): Float64Array[] {
  const points = [pointsOf(100_000, 1), pointsOf(100_000, 2)];
  return [...points, ...points.map(frankeAt)];
}

export function contestsOn(threads: number): Contest[] {
  const ball = {
    peer: 'NumPy, LAPACK and PETSc',
    largestError: 4e-8,
    isFair: (ours: Timed, theirs: Timed) =>
      ours.error <= 1.1 * theirs.error && [ours, theirs].every(({ residual = NaN }) => residual < 2e-12),
    theirs: ['ball.py', 96_000, threads],
    data: () => Object.values(ballPoints()),
  };
  const scattered = {
    job: 'Scattered fit and evaluation',
    reach: 20,
    largestError: 1e-3,
    isFair: (ours: Timed, theirs: Timed) =>
      ours.error <= theirs.error && Number(ours.rmsError) <= Number(theirs.rmsError),
    ours: [threads, 'scattered', 100_000],
    data: () => scatteredData(randomPoints),
  };
  const product = {
    job: 'SpMV, 100,000 rows of 70, one thread',
    largestError: 1e-12,
    ours: [1, 'product'],
    data: productData,
  };
  const scatteredPoints = {
    job: 'U7b at a million points',
    largestError: 1e-12,
    ours: [threads, 'points'],
    data: () => patchData('U7b'),
  };
  return [
    { ...ball, id: 'ball', job: 'Ball', reach: 3, ours: [threads, 'ball'] },
    { ...ball, id: 'best', job: 'Ball, by our best settings', reach: 6, ours: [threads, 'bestBall'] },
    {
      ...ball,
      id: 'shared',
      job: 'Ball, four rows to a stencil',
      reach: 3,
      ours: [threads, 'sharedBall', 4],
    },
    {
      id: 'sextic',
      job: 'A smaller ball at degree 6, eight rows to a stencil',
      peer: 'Ours with a stencil for each row',
      reach: 1,
      largestError: 4e-8,
      isFair: (ours, theirs) => ours.error <= 2 * theirs.error,
      ours: [threads, 'sextic', 8],
      theirs: [threads, 'sextic', 1],
    },
    {
      id: 'weights',
      job: '10,000 stencils, one thread',
      peer: 'As many flops of our matrix product',
      reach: 0.5,
      largestError: 1e-9,
      ours: [1, 'weights'],
      theirs: [1, 'matrixProduct'],
    },
    {
      id: 'nearest',
      job: 'Nearest 70 of 100,000',
      peer: "SciPy's cKDTree",
      reach: 1.5,
      largestError: 1e-12,
      ours: [threads, 'nearest'],
      theirs: ['nearest.py', threads],
      data: () => [cloudPoints()],
    },
    { ...scattered, id: 'scattered', peer: "SciPy's RBFInterpolator", theirs: ['scattered.py', 1] },
    {
      ...scattered,
      id: 'alone',
      job: 'Scattered fit and evaluation, one thread',
      peer: "SciPy's RBFInterpolator",
      ours: [1, 'scattered', 100_000],
      theirs: ['scattered.py', 1],
    },
    { ...scattered, id: 'forked', peer: 'The same, a process a core', theirs: ['scattered.py', threads] },
    {
      ...scattered,
      id: 'disc',
      job: 'Scattered fit and evaluation in a disc, one thread',
      peer: "SciPy's RBFInterpolator",
      ours: [1, 'disc', 100_000],
      theirs: ['scattered.py', 1],
      data: () => scatteredData(pointsInDisc),
    },
    ...['U7b', 'U8f'].flatMap((name) => buildingContests(name, threads)),
    {
      ...scatteredPoints,
      id: 'chebval',
      peer: "NumPy's chebval2d",
      reach: 10,
      theirs: ['evaluation.py', 'chebval', threads, 'U7b'],
    },
    {
      ...scatteredPoints,
      id: 'chebvander',
      peer: "NumPy's chebvander and BLAS",
      reach: 10,
      theirs: ['evaluation.py', 'chebvander', threads, 'U7b'],
    },
    {
      id: 'grid',
      job: 'U8f on a 200³ grid',
      peer: "NumPy's tensordot",
      reach: 2,
      largestError: 1e-12,
      ours: [threads, 'grid'],
      theirs: ['evaluation.py', 'grid', threads, 'U8f'],
      data: () => patchData('U8f'),
    },
    { ...product, id: 'product', peer: 'PETSc', reach: 1, theirs: ['product.py', 'petsc'] },
    {
      ...product,
      id: 'stream',
      peer: 'A streaming read of its bytes',
      reach: 0.7,
      theirs: ['product.py', 'stream'],
    },
    {
      id: 'stepping',
      job: '500 Runge–Kutta steps',
      peer: "SciPy's CSR product",
      reach: 1.5,
      largestError: 1e-6,
      isFair: (ours, theirs) => Math.abs(ours.error - theirs.error) < 1e-12,
      ours: [threads, 'stepping'],
      theirs: ['stepping.py', STEP, STEP_COUNT],
      data: steppingData,
    },
    ...residualContests(threads),
    ...spectralContests(threads),
    ...collocationContests(threads),
    ...boundContests(threads),
    ...weakFormContests(threads),
  ];
}
