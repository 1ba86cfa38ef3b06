// What the user may choose about stencils, and the defaults. The rules are those of Le Borne and Leinen,
// "Guidelines for RBF-FD discretization", and for the selectors of Davydov, Oanh and Tuong, "Improved stencil
// selection for meshless finite difference methods in 3D".
import { monomialCount } from '../backend/monomials.js';
import { MeshfreeError } from '../core/errors.js';
import { checkBoolean, checkChoice, checkInteger, checkKeys, invalid } from '../core/validate.js';
import { type CheckedKernel, checkKernel, type Kernel } from './radial.js';

const SELECTORS = ['nearest', 'oct-dist', 'oct', 'tet', 'pQR3', 'pQR4', 'pQR4sel'] as const;

export interface OctDistSelector {
  type: 'oct-dist';
  /** Cones in each octant, from 1 to 3. The default is 1. */
  cones?: number;
  /** Candidates in each octant. The default is 3, or two a cone if that is more. */
  perOctant?: number;
  /** The factor by which the least distance between chosen nodes shrinks. The default is 0.9. */
  shrink?: number;
}

/**
 * Gets the interleaved offsets of the nearest nodes, nearest first and the centre at 0, and the operator's
 * coefficients of u, u_x, u_y, … Returns the indices to use.
 */
export type CustomSelector = (
  offsets: Float64Array,
  centre: number[],
  operator: Float64Array,
) => ArrayLike<number>;

export interface WeightRequest {
  /** The centre's place in the tree, and its coordinates. */
  position: number;
  centre: number[];
  /** Interleaved. */
  points: Float64Array;
  /** The coefficient of each derivative, in monomial order. */
  operator: Float64Array;
  degree: number;
}

/** Another rule for the weights than RBF-FD. `weightFamily` in meshfree-gpu/analysis makes one. */
export interface WeightFamily {
  readonly name: string;

  /** @internal Whether more nodes raise its degree, and with that its weights. A stencil that fails is then narrowed. */
  readonly isWorseWithMore?: boolean;
  /** @internal Throws if it does not suit operators of this order. */
  check(dimension: number, order: number, degree: number): void;
  /** @internal One for each point, or undefined if there are none. */
  weigh(request: WeightRequest): Float64Array | undefined;
}

export type Selector =
  | { type: Exclude<(typeof SELECTORS)[number], 'oct-dist'> | 'apart' }
  | Required<OctDistSelector>
  | { type: 'custom'; choose: CustomSelector };

export interface StencilOptions {
  /** Stencils are exact for polynomials up to this degree, at most 10; −1 is none. The default is 4. */
  degree?: number;
  /** Nodes in a stencil, its centre included. The default is 2M + ⌊ln 2M⌋ for M monomials. */
  stencilSize?: number;
  /** The default is r⁵, or the least higher power that the degree and the operator need. */
  kernel?: Kernel | { type: 'polyharmonic'; exponent: 'robust' | 'accurate' };
  selector?: (typeof SELECTORS)[number] | OctDistSelector | CustomSelector;
  /** Uses the centre and its neighbours along the axes alone, wherever those are interior nodes of a grid. */
  star?: boolean;
  search?: 'kd-tree' | 'cell-grid';
  /** With false, a stencil is never changed: one with no exact weights is an error. */
  fallback?: boolean;
}

export const STENCIL_KEYS = [
  'degree',
  'stencilSize',
  'kernel',
  'selector',
  'star',
  'search',
  'fallback',
] as const;

export interface Sharing {
  /** The most that take the same nodes. */
  rows: number;
  /** Beyond the method's size. They keep a matrix stable whose rows lie off the middle of their stencils. */
  extraNodes: number;
  /** Only the CPU solves shared stencils. With this, a device that is at hand gives each row its own instead. */
  yieldsToDevice?: boolean;
}

export interface StencilMethod
  extends Required<Pick<StencilOptions, 'degree' | 'star' | 'search' | 'fallback'>> {
  dimension: number;
  /** Of the operators. */
  order: number;
  /** The most nodes in a stencil, or for a selector that decides that itself, how many it chooses from. */
  size: number;
  hasDefaultSize: boolean;
  kernel: CheckedKernel;
  selector: Selector;
  family?: WeightFamily;
  sharing?: Sharing;
  /**
   * For the flat Gaussians on a sphere, which need f64. `reach` is ε times a stencil's radius, unless the kernel has
   * an ε. Operators have one more coefficient, that of (−Δ/ε²)^power.
   */
  sphere?: { reach: number; power: number };
}

const LARGEST_STENCIL = 1000;
const MOST_SHARING = 8;
// By dimension.
const CANDIDATES = [12, 40, 100];
const OCT_DIST_SIZE = [5, 9, 17];
const SMOOTH_KERNEL_SIZE = [5, 19, 50];

export function defaultStencilSize(dimension: number, degree: number): number {
  const twice = 2 * monomialCount(dimension, degree);
  return twice + Math.floor(Math.log(twice));
}

export const candidateCount = ({ dimension, size, selector }: StencilMethod): number =>
  selector.type === 'oct-dist' ? Math.max(size, CANDIDATES[dimension - 1]) : size;

/** Whether it approximates well without polynomials. */
export const isSmooth = ({ type }: Pick<Kernel, 'type'>): boolean =>
  type !== 'polyharmonic' && type !== 'wendland';

function checkSelector(selector: StencilOptions['selector'] = 'nearest'): Selector {
  if (typeof selector === 'function') return { type: 'custom', choose: selector };
  const given =
    typeof selector === 'object' ? selector : { type: checkChoice('selector', selector, SELECTORS) };
  if (typeof selector !== 'object' && given.type !== 'oct-dist') return { type: given.type };
  checkKeys('selector', given, ['type', 'cones', 'perOctant', 'shrink']);
  const { type, cones = 1, perOctant = Math.max(3, 2 * cones), shrink = 0.9 } = given as OctDistSelector;
  if (!(shrink > 0 && shrink < 1)) throw invalid('selector.shrink', 'between 0 and 1', shrink);
  return {
    type: checkChoice('selector.type', type, ['oct-dist']),
    cones: checkInteger('selector.cones', cones, 1, 3),
    perOctant: checkInteger('selector.perOctant', perOctant, cones),
    shrink,
  };
}

function exponentByRule(rule: unknown, degree: number, order: number): number {
  const robust = Math.max(order, 2, Math.ceil(degree / 2));
  if (rule === undefined) return 2 * Math.max(robust, Math.min(3, degree + 1)) - 1;
  const accurate = Math.max(order, degree <= 3 ? degree + 1 : degree);
  return (
    2 * (checkChoice('kernel.exponent', rule, ['robust', 'accurate']) === 'robust' ? robust : accurate) - 1
  );
}

function checkStencilKernel(
  given: NonNullable<StencilOptions['kernel']>,
  degree: number,
  order: number,
): CheckedKernel {
  if (given.type !== 'polyharmonic') {
    const kernel = checkKernel(given);
    if (order <= 2 || !(kernel.type === 'hybrid' || kernel.type === 'wendland')) return kernel;
    throw invalid(
      `For an operator of order ${order}, kernel.type`,
      'a kernel with more than two derivatives',
      kernel.type,
    );
  }
  const exponent =
    typeof given.exponent === 'number' ? given.exponent : exponentByRule(given.exponent, degree, order);
  return {
    ...checkKernel({ ...given, exponent: undefined }),
    exponent: checkInteger('kernel.exponent', exponent, Math.max(order + 1, 2), 21),
    leastDegree: exponent >> 1,
  };
}

export function checkStencilOptions(options: StencilOptions, dimension: number, order = 2): StencilMethod {
  const selector = checkSelector(options.selector);
  const { kernel: given = { type: 'polyharmonic' } } = options;
  checkKeys('kernel', given, ['type', 'exponent', 'epsilon', 'gamma']);
  const star = checkBoolean('star', options.star ?? false);
  const isSmall = star || (selector.type !== 'nearest' && selector.type !== 'custom');
  const usualDegree = isSmall
    ? Math.max(order, selector.type === 'pQR4' ? 3 : 2)
    : isSmooth(given)
      ? 0
      : order > 2
        ? order + 2
        : 4;
  const degree = checkInteger(
    'degree',
    options.degree ?? usualDegree,
    isSmooth(given) ? -1 : Math.max(order, 1),
    star ? 3 : 10,
  );
  if (selector.type.startsWith('pQR') && (degree !== usualDegree || order > 2))
    throw invalid(
      `With the selector ${selector.type}, which is for second order, degree`,
      'left out',
      degree,
    );
  const kernel = checkStencilKernel(given, degree, order);
  const byRule = Math.max(
    degree < 0 ? 0 : defaultStencilSize(dimension, degree),
    isSmooth(given) ? SMOOTH_KERNEL_SIZE[dimension - 1] : 0,
  );
  const usualSize =
    selector.type === 'nearest'
      ? byRule
      : selector.type === 'oct-dist'
        ? Math.max(OCT_DIST_SIZE[dimension - 1], degree > 2 ? byRule : 0)
        : Math.max(byRule, CANDIDATES[dimension - 1]);
  const leastSize = Math.max(order + 1, monomialCount(dimension, degree));
  return {
    dimension,
    order,
    degree,
    kernel,
    selector,
    star,
    size: checkInteger(
      `stencilSize, for degree ${degree},`,
      options.stencilSize ?? usualSize,
      leastSize,
      LARGEST_STENCIL,
    ),
    hasDefaultSize: options.stencilSize === undefined,
    search: checkChoice('search', options.search ?? 'kd-tree', ['kd-tree', 'cell-grid']),
    fallback: checkBoolean('fallback', options.fallback ?? true),
  };
}

/** The method with a family's weights in place of its kernel's, if there is one. */
function withFamily(method: StencilMethod, weights: unknown, kernel: unknown): StencilMethod {
  if (weights === undefined) return method;
  const family = weights as WeightFamily;
  if (typeof family?.weigh !== 'function')
    throw invalid('weights', 'the result of weightFamily() from meshfree-gpu/analysis', weights);
  if (kernel !== undefined) throw invalid(`With the weights '${family.name}', kernel`, 'left out', kernel);
  family.check(method.dimension, method.order, method.degree);
  return { ...method, family };
}

/** The method with up to `share` rows to a stencil. */
function withSharing(method: StencilMethod, given: unknown = 1): StencilMethod {
  const share = checkInteger('share', given, 1, MOST_SHARING);
  if (share === 1) return method;
  const { selector, star, family, kernel, order, dimension, size } = method;
  const obstacle = [
    [selector.type !== 'nearest', 'a selector'],
    [star, 'star'],
    [family, 'a family of weights'],
    [kernel.type !== 'polyharmonic', 'a kernel that is not polyharmonic'],
    [order > 2, 'an operator above the second order'],
    [dimension === 1, 'one dimension'],
  ].find(([applies]) => applies);
  if (obstacle) throw invalid(`With ${obstacle[1]}, share`, '1', share);
  // Gaps are surveyed only so far beyond a stencil.
  return { ...method, sharing: { rows: share, extraNodes: Math.min(2 * (share - 1), size >> 1) } };
}

/** The method with the choices of how its weights are found. */
export function withWeightOptions(
  method: StencilMethod,
  { weights, kernel, share }: StencilOptions & { weights?: unknown; share?: unknown },
): StencilMethod {
  return withSharing(withFamily(method, weights, kernel), share);
}

/** For stencils of `atDegree` that are only applied to a solution, so that their stability does not matter. */
export function sharedForSpeed(method: StencilMethod): StencilMethod {
  if (method.dimension === 1) return method;
  return { ...method, sharing: { rows: MOST_SHARING, extraNodes: 0, yieldsToDevice: true } };
}

export function checkNodeCount({ size, degree, selector }: StencilMethod, count: number): void {
  if (count >= size || selector.type !== 'nearest') return;
  const message = `A stencil of degree ${degree} takes ${size} nodes, but there are only ${count}. Use more nodes, or a lower degree or stencilSize.`;
  throw new MeshfreeError('invalid-argument', message, { value: count });
}

/** The nearest nodes at another degree, with everything else by the rules. */
export function atDegree(method: StencilMethod, degree: number, exponent?: 'robust'): StencilMethod {
  const { dimension, order, search } = method;
  const kernel = checkStencilKernel(
    exponent ? { type: 'polyharmonic', exponent } : { type: 'polyharmonic' },
    degree,
    order,
  );
  return {
    ...checkStencilOptions({ search }, dimension, order),
    degree,
    kernel,
    size: defaultStencilSize(dimension, degree),
  };
}

const WIDENINGS = [1, 1.5, 2.25];
const NARROWINGS = [0.8, 0.65, 0.5];

/** What to try, in order, where a stencil has no sound weights: another selector, wider sets, a thinned one, then lower degrees. */
export function fallbacksOf(method: StencilMethod, nodeCount: number): StencilMethod[] {
  const { dimension, order, kernel, selector } = method;
  const isNearest = selector.type === 'nearest';
  const base = { ...method, star: false, selector: { type: 'nearest' } } as const;
  const methods: StencilMethod[] =
    method.family?.isWorseWithMore && isNearest
      ? NARROWINGS.map((factor) => ({
          ...base,
          size: Math.max(
            monomialCount(dimension, Math.max(order, method.degree)),
            Math.ceil(factor * method.size),
          ),
        }))
      : [];
  if (!isNearest && selector.type !== 'pQR4sel' && method.degree === 2 && order <= 2)
    methods.push({ ...base, selector: { type: 'pQR4sel' }, size: CANDIDATES[dimension - 1] });
  const usual = isNearest ? method.size : defaultStencilSize(dimension, Math.max(order, method.degree));
  for (let degree = method.degree; degree >= Math.min(method.degree, Math.max(order, 2)); degree--) {
    const exponent =
      kernel.type === 'polyharmonic' && degree < method.degree
        ? Math.min(kernel.exponent, 2 * degree + 1)
        : kernel.exponent;
    for (const size of new Set(WIDENINGS.map((factor) => Math.min(nodeCount, Math.ceil(factor * usual))))) {
      const isSame = isNearest && !method.star && degree === method.degree && size === method.size;
      if (!isSame && size >= monomialCount(dimension, degree))
        methods.push({ ...base, size, degree, kernel: { ...kernel, exponent } });
    }
    const size = Math.min(nodeCount, Math.ceil(WIDENINGS[1] * usual));
    if (size >= monomialCount(dimension, degree))
      methods.push({ ...base, selector: { type: 'apart' }, size, degree, kernel: { ...kernel, exponent } });
  }
  return methods;
}
