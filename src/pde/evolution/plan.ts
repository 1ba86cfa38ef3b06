// What is decided before the first step: the hyperviscosity, the method and the step.
import type { Runtime } from '../../backend/engine.js';
import type { CsrMatrix } from '../../backend/krylov.js';
import type { ProductForm } from '../../backend/stepping.js';
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { pointOf } from '../../core/sample.js';
import type { Task } from '../../core/task.js';
import { diagonalOf, type Region } from '../../geometry/domain.js';
import type { Sphere } from '../../geometry/sphere.js';
import { repeatedProduct } from '../../linalg/repeatedProduct.js';
import { spectralRadius } from '../../linalg/spectralRadius.js';
import type { Closure } from '../../time/closure.js';
import { OSCILLATION_STEP } from '../../time/explicitRun.js';
import { RungeKutta, steppingSystem } from '../../time/rungeKutta.js';
import {
  type FilterKind,
  type Stabilisation,
  type Strengths,
  stabilise,
  withFilters,
} from '../../time/stabilise.js';
import { homogeneous, type SemiDiscrete } from '../../time/system.js';
import type { Assembly } from './assembly.js';
import type { EvolveSettings } from './options.js';

/** What the spectrum of the transport showed. */
export interface Spectrum {
  strengths: Strengths;
  /** Spectral radii: of the flow alone, and of all transport with its hyperviscosity. */
  flowRate: number;
  radius: number;
}

export interface Plan extends Spectrum {
  method: 'rk4' | 'bdf';
  /** The longest that explicit steps should be. */
  step: number;
  /** The fastest pointwise rate at the start. */
  reactionRate: number;
  /** Of a saved run. Another could be timed as the faster, and would round differently. */
  product?: ProductForm;
}

/** Step × rate. Runge–Kutta is stable up to 2.78 for decay, which leaves room for the estimate. A reaction must also be followed. */
const [DECAY_STEP, REACTION_STEP] = [2.2, 0.1];
/** The fastest decay over the fastest rate that must be followed. */
const STIFF_RATIO = 50;
/** What the spectral radius of transport counts for among those rates. With the second, both methods take about as long for one crossing. */
const [ROUGH_TRANSPORT, SMOOTH_TRANSPORT] = [10, 0.4];

export const rateBlocksOf = ({ parts }: Assembly): number[] =>
  parts.flatMap(({ species }) => (species.isWave ? [species.block + 1] : []));

export interface Planning {
  region: Region;
  assembly: Assembly;
  transport: SemiDiscrete;
  closure: Closure;
  settings: EvolveSettings;
  runtime: Runtime;
}

function firstStrengths({ assembly, settings: { hyperviscosity }, region }: Planning): Float64Array {
  return assembly.inRows((part) => {
    if (typeof hyperviscosity !== 'object')
      return part.crossingRates().map((rate) => (hyperviscosity ? assembly.space.usualFiltering * rate : 0));
    const speed = part.species.isWave
      ? Math.sqrt(largestMagnitude(part.diffusion?.sizes ?? []))
      : part.reference.speed;
    const factor =
      hyperviscosity.coefficient * (hyperviscosity.isTabulated ? speed / (region as Sphere).ball.radius : 1);
    return Float64Array.from(assembly.space.gaussian?.unitStrengths ?? [], (strength) => factor * strength);
  });
}

function warningFor({ stubbornNode, isStable }: Stabilisation, { nodes }: SemiDiscrete): string | undefined {
  if (stubbornNode === undefined) return undefined;
  const remedy = isStable
    ? 'A viscosity of low order stops it, but also damps the true solution a little'
    : 'Nothing stops it, so the run will not last';
  return `The stencils near ${formatPoint(pointOf(nodes.points, nodes.dimension, stubbornNode))} have a growing mode that hyperviscosity does not damp. ${remedy}. Use more nodes, more even ones or a lower degree.`;
}

/** `strain` is how far the hyperviscosity had to be raised, and infinite if that did not help. */
export async function estimateSpectrum(
  planning: Planning,
  task: Task,
): Promise<Spectrum & { strain: number }> {
  const { assembly, transport, closure, settings, runtime } = planning;
  const { length } = transport;
  const built: Partial<Record<FilterKind, Promise<CsrMatrix>>> = {};
  const filter = (kind: FilterKind): Promise<CsrMatrix> => {
    built[kind] ??= assembly.filter(kind, task);
    return built[kind];
  };
  const open = async (matrix: CsrMatrix): Promise<RungeKutta> => {
    const system = homogeneous(transport, matrix);
    return new RungeKutta(
      system,
      closure,
      await runtime.cpuFor(0).openSteppingSpace(steppingSystem(system, closure), 0),
      0,
    );
  };
  const first = firstStrengths(planning);
  let strengths: Strengths = { hyperviscosity: first, viscosity: new Float64Array(length) };
  let strain = 1;
  if (largestMagnitude(first) > 0) await filter('hyperviscosity');
  return task.stage('spectrum', 'cpu', async () => {
    if (settings.hyperviscosity === 'auto') {
      const rateBlocks = rateBlocksOf(assembly);
      const viscosity = assembly.crossingRates();
      const found = await stabilise(
        { transport, filter, usual: { hyperviscosity: first, viscosity }, rateBlocks, open },
        task,
      );
      strengths = found.strengths;
      const warning = warningFor(found, transport);
      if (warning) task.warnings.push(warning);
      strain = warning ? Infinity : largestMagnitude(strengths.hyperviscosity) / largestMagnitude(first);
    }
    const method = await open(await withFilters(transport.matrix, filter, strengths));
    const flow = assembly.flow();
    const radius = await spectralRadius(length, (x) => method.slopeAt(x)).finally(() => method.space.close());
    return { strengths, strain, radius, flowRate: await spectralRadius(length, repeatedProduct(flow)) };
  });
}

export async function choosePlan(
  planning: Planning,
  spectrum: Spectrum,
  system: SemiDiscrete,
  initial: Float64Array,
): Promise<Plan> {
  const { assembly, settings, region } = planning;
  const { radius, flowRate } = spectrum;
  const jacobian = await system.kinetics?.jacobian(settings.startTime, initial);
  const reactionRate =
    assembly.reactionRate + (jacobian ? await spectralRadius(system.length, repeatedProduct(jacobian)) : 0);
  const hasWaves = assembly.parts.some(({ species }) => species.isWave);
  const frequency = hasWaves ? radius : flowRate;
  // Kinetics are followed by the step's own control.
  const step = Math.min(
    DECAY_STEP / (radius + reactionRate),
    OSCILLATION_STEP / frequency,
    REACTION_STEP / assembly.reactionRate,
  );
  const slowestDecay =
    Math.max(...assembly.parts.map(({ diffusion }) => largestMagnitude(diffusion?.sizes ?? []))) *
    ((2 * Math.PI) / diagonalOf(region)) ** 2;
  // What diffusion keeps smooth, implicit steps follow cheaply.
  const transportWeight = largestMagnitude(assembly.crossingRates()) > 0 ? ROUGH_TRANSPORT : SMOOTH_TRANSPORT;
  // A plain decay is soon over. Beside kinetics it may set their pace.
  const lastingRate = system.kinetics || hasWaves ? reactionRate : assembly.growthRate;
  const followed = Math.max(
    transportWeight * frequency,
    hasWaves ? 0 : slowestDecay,
    Math.min(radius, lastingRate),
  );
  const isStiff = !(DECAY_STEP / step <= STIFF_RATIO * followed) || step === Infinity;
  const mustBeImplicit = system.remainders.length > 0;
  if (mustBeImplicit && settings.method === 'rk4')
    throw new MeshfreeError(
      'unsupported',
      "A condition that is given as a residual, and a diffusion, waveSpeed or Robin coefficient that depends on the time, need implicit steps. Use evolve with method: 'bdf'.",
      { value: 'rk4' },
    );
  const isExplicit = !mustBeImplicit && (!isStiff || (settings.step !== undefined && settings.step <= step));
  return {
    ...spectrum,
    reactionRate,
    step: step < Infinity ? step : 1,
    method: settings.method === 'auto' ? (isExplicit ? 'rk4' : 'bdf') : settings.method,
  };
}
