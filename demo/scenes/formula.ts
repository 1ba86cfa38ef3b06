import { approximate } from 'meshfree-gpu';
import { PlaneView } from '../draw/planeView.js';
import { literal } from '../page/code.js';
import { element } from '../page/dom.js';
import { readControl } from '../page/formulaControl.js';
import type { Watch } from '../page/jobs.js';
import { counted, rounded, roundedTo } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';
import { ASPECTS, type Aspect, type Fit, showFit } from './formulaPicture.js';
import { codeOf, domainOf, type Shape } from './shapes.js';

const EXAMPLES = {
  'atan(30(x + y^2 - 0.3)) + sin(5xy)': 'A sharp front',
  'cos(12 sqrt(x^2 + y^2)) / (1 + 4x^2 + 4y^2)': 'Ripples',
  'sech(10x + 5)^2 + sech(100x)^4 + sech(300x - 150)^6': 'Three spikes, in 1D',
  'sin(4x) cos(4y) + tanh(3(z + xy))': 'A solid, in 3D',
};
const SHAPES = { box: 'Box', ball: 'Disk or ball', ring: 'Ring or shell', notched: 'Box without a corner' };
/** By dimension. They keep a jump or a pole from filling the memory. */
const MOST_POINTS = [2e5, 3e6, 1e7];

function shapeFor(name: keyof typeof SHAPES, lower: number[], upper: number[]): Shape {
  const centre = lower.map((low, axis) => (low + upper[axis]) / 2);
  const radius = Math.min(...upper.map((high, axis) => high - centre[axis]));
  if (name === 'box' || lower.length === 1) return [['box', lower, upper]];
  if (name === 'notched')
    return [
      ['box', lower, upper],
      ['box', centre, upper.map((high) => high + radius)],
    ];
  return name === 'ball'
    ? [['ball', centre, radius]]
    : [
        ['ball', centre, radius],
        ['ball', centre, radius / 2],
      ];
}

function codeFor(text: string, shape: Shape, options: object): string {
  const { names, expression } = codeOf(shape);
  return `import { approximate, ${names} } from 'meshfree-gpu';
import { readFormula } from 'meshfree-gpu/io';

const domain = ${expression};
const f = await approximate(readFormula(${literal(text)}), domain, ${literal(options)});
console.log('Integral:', await f.integral());
console.log('Minimum:', await f.minimum());
console.log('Maximum:', await f.maximum());
`;
}

export const formulaScene: Scene = {
  title: 'Formula',
  summary: 'Type a function of x, of x and y, or of x, y and z. Scroll or pinch to zoom in: it stays sharp.',
  open(page) {
    const { form, engine } = page;
    const formula = form.text('f', 'Function', Object.keys(EXAMPLES)[0], fitAgain);
    const example = form.choice<string>('_example', 'Examples', { '': 'Choose…', ...EXAMPLES }, () => {
      formula.set(example.value);
      example.set('');
      fitAgain();
    });
    const aspect = form.choice('show', 'Show', ASPECTS, () => page.jobs.run('Drawing', finish));
    const patches = form.toggle('patches', 'Show the patches', false, () => page.stage.redraw());
    const slice = form.slider('slice', 'Slice along z', 0.5, [0, 1], () => onSlice());
    const where = form.group('Domain');
    const shapeName = where.choice('shape', 'Shape', SHAPES, fitAgain);
    const ends = [...'xyz'].map((axis) => [
      where.number(`${axis}0`, `${axis} from`, -1, {}, fitAgain),
      where.number(`${axis}1`, 'to', 1, {}, fitAgain),
    ]);
    for (const [from, to] of ends) where.root.append(element('div', { className: 'pair' }, from.row, to.row));
    const digits = where.choice<string>(
      'digits',
      'Digits',
      { usual: 'Usual', 3: '3', 6: '6', 9: '9', 12: '12' },
      fitAgain,
      'usual',
    );
    let onSlice = (): void => {};
    /** The work that is left, which a change of the picture alone takes up again. */
    let finish = async (_: Watch): Promise<void> => {};

    function showControlsFor(dimension: number): void {
      const offered = Object.entries(ASPECTS).filter(([name]) => !'xyz'.slice(dimension).includes(name));
      aspect.offer(
        offered,
        offered.some(([name]) => name === aspect.value) ? aspect.value : ('value' as Aspect),
      );
      slice.showIf(dimension === 3);
      shapeName.showIf(dimension > 1);
      for (const [axis, pair] of ends.entries()) for (const end of pair) end.showIf(axis < dimension);
    }

    function fitAgain(): void {
      const [text, f] = [formula.value, readControl(formula)];
      if (!f) return;
      const dimension = 1 + Math.max(0, 'xyz'.indexOf(f.uses.at(-1) ?? 'x'));
      const [lower, upper] = [0, 1].map((end) => ends.slice(0, dimension).map((pair) => pair[end].value));
      showControlsFor(dimension);
      for (const [axis, low] of lower.entries())
        ends[axis][1].complain(...(low < upper[axis] ? [] : [`This must be above ${low}.`]));
      if (lower.some((low, axis) => !(low < upper[axis]))) return;
      const shape = shapeFor(shapeName.value, lower, upper);
      // Patches that a boundary cuts cost far more.
      const usual = (shapeName.value === 'box' || dimension === 1 ? [12, 10, 8] : [0, 7, 3])[dimension - 1];
      const options = {
        tolerance: Number(`1e-${digits.value === 'usual' ? usual : digits.value}`),
        maxPoints: MOST_POINTS[dimension - 1],
      };
      let fit: (Fit & { field: Awaited<ReturnType<typeof approximate>> }) | undefined;
      let calculus: Record<string, string> | undefined;
      finish = async (watch) => {
        if (!fit) {
          const field = await approximate(f, domainOf(shape), { ...options, engine, ...watch });
          fit = { f, shape, field, view: new PlaneView(field.domain) };
        }
        const { field } = fit;
        const { report } = field;
        onSlice = await showFit(page, fit, { aspect: aspect.value, patches, slice }, watch);
        const size = {
          'Estimated error': `${rounded(report.errorEstimate, 2)}, relative`,
          Patches: `${counted(report.patches)}, with ${counted(report.points)} points`,
        };
        page.showReport(report);
        page.showFigures({ ...calculus, ...size });
        page.offer(() => codeFor(text, shape, options));
        if (calculus || !(report.converged || report.errorEstimate < 0.01)) return;
        const [integral, ...extrema] = [
          await field.integral(watch),
          await field.minimum(watch),
          await field.maximum(watch),
        ] as const;
        // Digits that the fit does not have are left out.
        const share = Math.max(report.errorEstimate, options.tolerance);
        const place = (x: number, axis: number): string =>
          roundedTo(x, Math.max(1e-5, Math.sqrt(share) / 10) * (upper[axis] - lower[axis]));
        const error = share * Math.max(...extrema.map(({ value }) => Math.abs(value)));
        const [Minimum, Maximum] = extrema.map(
          ({ value, point }) => `${roundedTo(value, error)}\nat (${point.map(place).join(', ')})`,
        );
        calculus = { Integral: roundedTo(integral, error * field.domain.volume), Minimum, Maximum };
        page.showFigures({ ...calculus, ...size });
      };
      page.jobs.run('Fitting', finish);
    }
    showControlsFor(3);
    fitAgain();
  },
};
