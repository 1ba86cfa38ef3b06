import type { Engine } from '../../backend/engine.js';
import { PRODUCT_FORMS, type ProductForm } from '../../backend/stepping.js';
import { TASK_KEYS, type TaskOptions } from '../../core/task.js';
import {
  checkBoolean,
  checkChoice,
  checkInteger,
  checkKeys,
  checkPositive,
  checkTolerance,
  invalid,
} from '../../core/validate.js';
import type { Region } from '../../geometry/domain.js';
import type { Nodes } from '../../geometry/nodes.js';
import { Sphere } from '../../geometry/sphere.js';
import { checkPartitions, type PartitionOptions, type Partitions } from '../../linalg/partitions.js';
import { checkSolverOptions, type SolverOptions, type SolverSettings } from '../../linalg/solverOptions.js';
import { TABLE_NAMES, TABLE_SIZES, type TableName, tabulated } from '../../rbf/sphereRules.js';
import {
  checkStencilOptions,
  STENCIL_KEYS,
  type StencilMethod,
  type StencilOptions,
} from '../../rbf/stencilOptions.js';
import { checkSurfaceOptions, type SurfaceMethod, type SurfaceOptions } from '../sphere/surfaceStencils.js';

export interface EvolveOptions extends StencilOptions, Pick<SurfaceOptions, 'weights'>, TaskOptions {
  /** A total count, or the nodes themselves. The default is 4,000, and 10,000 in a 3D volume. */
  nodes?: number | Nodes;
  seed?: number;
  /** The default is 0. */
  startTime?: number;
  /** 'auto', the default, takes the implicit 'bdf' where the problem is stiff. */
  method?: 'auto' | 'rk4' | 'bdf';
  /** For 'rk4', exactly this. For 'bdf', the longest. */
  step?: number;
  /** For steps that adapt, relative to the largest value. The default is 1e-6. */
  tolerance?: number;
  /** On a sphere also one of Bollig's tables, or γ·N⁻ᵏ·(−Δ)ᵏ on the unit sphere with your own power k and coefficient γ. */
  hyperviscosity?: 'auto' | false | TableName | { power: number; coefficient: number };
  /** How a GPU multiplies. The default goes by the stencil size. */
  product?: ProductForm;
  partitions?: PartitionOptions;
  /** For implicit steps. */
  solver?: SolverOptions;
  /** With false, the data and the state are not tested for features that are too fine for the nodes. */
  checks?: boolean;
  /** What a run of the same problem saved. Its nodes and its settings are used. */
  resume?: Uint8Array | ArrayBuffer;
  engine?: Engine;
}

/** What a saved run keeps. */
export const LASTING_KEYS = [
  ...STENCIL_KEYS,
  'weights',
  'startTime',
  'method',
  'step',
  'tolerance',
  'hyperviscosity',
  'solver',
] as const;
export const EVOLVE_KEYS = [
  ...LASTING_KEYS,
  'nodes',
  'seed',
  'product',
  'partitions',
  'checks',
  'resume',
  'engine',
  ...TASK_KEYS,
];

export interface EvolveSettings {
  /** In a volume, and on a sphere. */
  stencils: StencilMethod | undefined;
  surface: SurfaceMethod | undefined;
  startTime: number;
  method: 'auto' | 'rk4' | 'bdf';
  step: number | undefined;
  tolerance: number;
  /** A coefficient from a table is for a speed of 1. */
  hyperviscosity: 'auto' | false | { power: number; coefficient: number; isTabulated: boolean };
  product: ProductForm | undefined;
  partitions: Partitions | undefined;
  solver: SolverSettings;
  checks: boolean;
}

function checkHyperviscosity(
  given: EvolveOptions['hyperviscosity'] = 'auto',
  surface: SurfaceMethod | undefined,
): EvolveSettings['hyperviscosity'] {
  if (given === 'auto' || given === false) return given;
  if (!surface) throw invalid('Unless the domain is a sphere, hyperviscosity', "'auto' or false", given);
  if (typeof given === 'object') {
    checkKeys('hyperviscosity', given, ['power', 'coefficient']);
    return {
      power: checkInteger('hyperviscosity.power', given.power, 1, 12),
      coefficient: checkPositive('hyperviscosity.coefficient', given.coefficient),
      isTabulated: false,
    };
  }
  if (!TABLE_NAMES.includes(given))
    throw invalid('hyperviscosity', "'auto', false, 'vortex', 'bell' or { power, coefficient }", given);
  const entry = tabulated(given, surface.size);
  if (entry) return { ...entry, isTabulated: true };
  throw invalid(`With the table '${given}', stencilSize`, `one of ${TABLE_SIZES.join(', ')}`, surface.size);
}

export function checkTime(name: string, time: unknown): number {
  if (Number.isFinite(time)) return time as number;
  throw invalid(name, 'a finite number', time);
}

export function checkEvolveOptions(options: EvolveOptions, region: Region): EvolveSettings {
  const { step, product, weights } = options;
  const surface =
    region instanceof Sphere
      ? checkSurfaceOptions(options, Boolean(options.hyperviscosity) && options.hyperviscosity !== 'auto')
      : undefined;
  if (!surface && weights !== undefined)
    throw invalid('Unless the domain is a sphere, weights', 'left out', weights);
  const hyperviscosity = checkHyperviscosity(options.hyperviscosity, surface);
  const partitions = checkPartitions(options.partitions);
  return {
    hyperviscosity,
    partitions,
    stencils: surface ? undefined : checkStencilOptions(options, region.dimension),
    surface:
      surface?.gaussian && typeof hyperviscosity === 'object'
        ? { ...surface, gaussian: { ...surface.gaussian, power: hyperviscosity.power } }
        : surface,
    startTime: checkTime('startTime', options.startTime ?? 0),
    method: checkChoice('method', options.method ?? 'auto', ['auto', 'rk4', 'bdf']),
    step: step === undefined ? undefined : checkPositive('step', step),
    tolerance: checkTolerance(options.tolerance ?? 1e-6),
    product: product === undefined ? undefined : checkChoice('product', product, PRODUCT_FORMS),
    checks: checkBoolean('checks', options.checks ?? true),
    solver: { ...checkSolverOptions('solver', options.solver ?? {}, []), partitions },
  };
}
