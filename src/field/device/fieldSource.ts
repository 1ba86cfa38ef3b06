// The WGSL through which a shader samples one field. Only numbers and a checked name go into it.
import library from '../../../shaders/field.wgsl';
import { MeshfreeError } from '../../core/errors.js';
import { Box } from '../../geometry/box.js';
import { diagonalOf, grown, type Region } from '../../geometry/domain.js';
import { Sphere } from '../../geometry/sphere.js';
import { padded } from '../../geometry/vector.js';
import { type Blend, type Form, partsOf } from '../form.js';
import { checkSingleRange, type FieldPacker } from './pack.js';

/** Voxels an axis, by dimension. */
const MASK_SIDE = [2 ** 16, 1024, 128];
const HIGHEST_BUMP_ORDER = 8;

const float = (value: number): string => `f32(${checkSingleRange(value).toExponential(9)})`;
const vector = (point: readonly number[]): string => `vec3f(${padded(point).map(float).join(', ')})`;

/** Statements that compute some forms at `p`, and the name of each result. */
function statementsFor(
  forms: Form[],
  packer: FieldPacker,
  origin: readonly number[],
): { statements: string; names: string[] } {
  const parts = partsOf(...forms);
  const nameOf = (form: Form): string => `v${parts.indexOf(form)}`;
  const calls: string[] = [];
  const request = ({ patchwork, bumpOrders }: Blend, from: readonly number[]): string => {
    if (Math.max(...bumpOrders) > HIGHEST_BUMP_ORDER) {
      throw new MeshfreeError(
        'unsupported',
        `In a shader, scattered data have derivatives up to order ${HIGHEST_BUMP_ORDER} along an axis.`,
        { value: bumpOrders },
      );
    }
    return `${packer.tree(patchwork.tree, from)}u, ${packer.table(patchwork, from)}u, ${bumpOrders.map((order) => `${order}u`).join(', ')}`;
  };
  const expression = (part: Form): string => {
    switch (part.type) {
      case 'blend':
        return `blends[${calls.push(`array(${request(part, origin)})`) - 1}]`;
      case 'constant':
        return float(part.value);
      case 'coordinate':
        return `p[${part.axis}] + ${float(origin[part.axis])}`;
      case 'composition': {
        const { lower, upper } = part.outer.patchwork.tree.root.zone;
        const [root, table] = request(part.outer, [0]).split(', ');
        return `FIELD_blend(${root}, ${table}, vec3u(), vec3f(clamp(${nameOf(part.inner)}, ${float(lower[0])}, ${float(upper[0])}), 0.0, 0.0))`;
      }
      default:
        return `${nameOf(part.left)} ${part.operator} ${nameOf(part.right)}`;
    }
  };
  const steps = parts.map((part) => `let ${nameOf(part)} = ${expression(part)};`);
  // One call in a loop: compilers inline each call, and take long over many. If Mesa cuts the loop short, NaN is left.
  const loop = `var calls = array(${calls.join(', ')});
var blends = array(${calls.map(() => 'FIELD_nan()').join(', ')});
for (var k = 0u; k < FIELD_data[0].z + ${calls.length}u; k++) {
blends[k] = FIELD_blend(calls[k][0], calls[k][1], vec3u(calls[k][2], calls[k][3], calls[k][4]), p);
}`;
  return { statements: [calls.length > 0 ? loop : '', ...steps].join('\n'), names: forms.map(nameOf) };
}

function containment(region: Region, packer: FieldPacker, origin: readonly number[]): string {
  const relative = (point: readonly number[]): number[] => point.map((x, axis) => x - origin[axis]);
  if (region instanceof Sphere) {
    const { centre, radius } = region.ball;
    return `abs(distance(p, ${vector(relative(centre))}) - ${float(radius)}) <= ${float(1e-4 * radius)}`;
  }
  // A point of the boundary may round to just outside it.
  const { lower, upper } = grown(
    region,
    (2e-7 * Math.hypot(...relative(region.lower), ...relative(region.upper))) / diagonalOf(region),
  );
  const side = region instanceof Box ? 0 : MASK_SIDE[region.dimension - 1];
  return `FIELD_mask(${side && packer.mask(region, side)}u, ${side}u, ${vector(relative(lower))}, ${vector(relative(upper))}, p)`;
}

/** The source with FIELD_ for its prefix, and without the declaration of FIELD_data. */
export function fieldSource(
  region: Region,
  form: Form,
  gradient: Form[] | undefined,
  packer: FieldPacker,
  origin: readonly number[],
): string {
  const { dimension } = region;
  const type = ['f32', 'vec2f', 'vec3f'][dimension - 1];
  const widen = `let p = vec3f(point${', 0.0'.repeat(3 - dimension)});`;
  const sampler = (name: string, result: string, forms: Form[]): string => {
    const { statements, names } = statementsFor(forms, packer, origin);
    return `fn FIELD_${name}(point: ${type}) -> ${result} {
if (!FIELD_contains(point)) { return ${result}(FIELD_nan()); }
${widen}
${statements}
return ${result}(${names.join(', ')});
}`;
  };
  const contains = `fn FIELD_contains(point: ${type}) -> bool {\n${widen}\nreturn ${containment(region, packer, origin)};\n}`;
  return [
    library,
    contains,
    sampler('value', 'f32', [form]),
    gradient ? sampler('gradient', type, gradient) : '',
  ].join('\n');
}
