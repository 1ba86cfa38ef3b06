import { interpolate } from 'meshfree-gpu';
import { readTable, type Table, writeTable } from 'meshfree-gpu/io';
import { OrbitView } from '../draw/orbitView.js';
import { literal } from '../page/code.js';
import { download } from '../page/dom.js';
import { stemOf, type Upload } from '../page/files.js';
import { counted, rangeOf, rounded } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';
import { gridOver, reliefOf, type Survey } from './relief.js';

const GRID_SIDE = 201;

type Samples = ReturnType<Table['samples']>['data'];

/** Made-up hills, measured with a little noise. */
function exampleTable(): Upload {
  let state = 1;
  const random = (): number => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const hill = (x: number, y: number, width: number): number => Math.exp(-(x * x + y * y) / width ** 2);
  const rows = Array.from({ length: 700 }, () => {
    const [x, y] = [1200 * random(), 900 * random()];
    const height =
      210 +
      130 * hill(x - 330, y - 600, 230) +
      85 * hill(x - 860, y - 520, 170) -
      45 * hill(x - 600, y - 230, 190) +
      9 * Math.sin(x / 70 + y / 110);
    return [x, y, height + 5 * (random() - 0.5)].map((value) => Number(value.toFixed(1)));
  });
  return {
    name: 'hills.csv',
    bytes: writeTable(
      ['east (m)', 'north (m)', 'height (m)'],
      [0, 1, 2].map((k) => rows.map((row) => row[k])),
    ),
  };
}

/** Columns go by number, since names may repeat. */
function surveyOf(table: Table, numbers: number[], { points, values }: Samples): Survey {
  const names = numbers.map((number) => table.nameOf(number));
  const columns = [...[0, 1].map((axis) => points.filter((_, k) => k % 2 === axis)), ...values];
  if (numbers[0] === numbers[1]) throw new Error('Choose two different columns for x and y.');
  const constant = [0, 1].find((axis) => new Set(rangeOf(columns[axis])).size === 1);
  if (constant !== undefined)
    throw new Error(`The column "${names[constant]}" has only one value, so it cannot be an axis.`);
  return { names, columns };
}

const codeFor = (
  name: string,
  reading: object,
  numbers: number[],
  smoothing: unknown,
): string => `import { readFile } from 'node:fs/promises';
import { interpolate } from 'meshfree-gpu';
import { readTable } from 'meshfree-gpu/io';

// The table must be in the folder in which this runs.
const table = readTable(await readFile(${literal(name)}), ${literal(reading)});
const { data } = table.samples(${literal(numbers.slice(0, 2))}, ${literal(numbers.slice(2))});

const [f] = await interpolate(data, { smoothing: ${literal(smoothing)} });
console.log('Cross-validation error:', f.report.leaveOneOutError);
`;

export const dataScene: Scene = {
  title: 'Data',
  summary: 'A smooth surface through scattered measurements. Drag to turn it, and point at it for a value.',
  open(page) {
    const { form, stage, engine } = page;
    const example = exampleTable();
    let upload = example;
    page.takeFiles('Drop or choose a CSV file', take);
    const source = form.note();
    const usualColumns = { 1: 'east (m)', 2: 'north (m)', 3: 'height (m)' };
    const pickers = ['x', 'y', 'value'].map((role, k) =>
      form.choice<string>(role, `${role === 'value' ? 'Value' : role} column`, usualColumns, fit, `${k + 1}`),
    );
    const mark = form.choice('mark', 'Decimal mark', { auto: 'Automatic', '.': 'Point', ',': 'Comma' }, fit);
    const smoothingKind = form.choice(
      'smoothing',
      'Smoothing',
      { auto: 'By cross-validation', none: 'None', own: 'My own' },
      fit,
    );
    const amount = form.slider('amount', 'Amount', 0, [-4, 4], fit);
    const look = {
      view: new OrbitView(-1.85, 0.75, 3.9),
      contours: form.toggle('contours', 'Show the contours', true, () => stage.redraw()),
      sites: form.toggle('sites', 'Show the sites', true, () => stage.redraw()),
    };

    function take(next: Upload): void {
      const { names, numeric, likelyOrder } = readTable(next.bytes);
      const others = names.flatMap((name, k) => (numeric.includes(name) ? [k + 1] : []));
      const options = Array.from(new Set([...likelyOrder, ...others]), (number): [string, string] => [
        `${number}`,
        names[number - 1],
      ]);
      if (options.length < 3)
        throw new Error(`A surface needs three columns of numbers, and the table has ${options.length}.`);
      upload = next;
      for (const [k, picker] of pickers.entries()) picker.offer(options, options[k][0]);
      fit();
    }

    function fit(): void {
      const [{ name, bytes }, numbers] = [upload, pickers.map(({ value }) => Number(value))];
      const reading = { decimalMark: mark.value === 'auto' ? undefined : mark.value };
      source.textContent = upload === example ? `${name}, a made-up survey` : name;
      amount.showIf(smoothingKind.value === 'own');
      mark.showIf(upload !== example);
      page.jobs.run('Fitting', async (watch) => {
        const table = readTable(bytes, reading);
        const { data, leftOut } = table.samples(numbers.slice(0, 2), numbers.slice(2));
        const survey = surveyOf(table, numbers, data);
        const [xs, ys] = survey.columns;
        const [[left, right], [bottom, top]] = [xs, ys].map(rangeOf);
        // The kernel is r³, so the slider counts powers of ten from the cube of the sites' spacing.
        const own = Number(
          (10 ** amount.value * (((right - left) * (top - bottom)) / xs.length) ** 1.5).toPrecision(3),
        );
        const smoothing = ({ auto: 'auto', none: 0, own } as const)[smoothingKind.value];
        const [field] = await interpolate(data, { smoothing, engine, ...watch });
        const picture = await reliefOf(field, survey, look, watch);
        const { report } = field;
        stage.show(picture);
        page.showReport(report);
        page.showFigures({
          'Cross-validation error': rounded(report.leaveOneOutError, 3),
          Smoothing: rounded(report.smoothing, 3),
          Sites: counted(report.sites),
          'Rows left out': counted(leftOut),
          'Contour spacing': rounded(picture.contourStep),
        });
        const saveGrid = async (): Promise<void> => {
          const axes = gridOver(survey, GRID_SIDE);
          const heights = await field.evaluateGrid(axes);
          const places = [
            heights.map((_, k) => axes[0][k % GRID_SIDE]),
            heights.map((_, k) => axes[1][Math.floor(k / GRID_SIDE)]),
          ];

          download(`${stemOf(name)}-grid.csv`, writeTable(survey.names, [...places, heights]));
        };
        page.offer(() => codeFor(name, reading, numbers, smoothing), {
          'Download a grid': () => page.jobs.follow(saveGrid),
          ...(bytes === example.bytes && { 'Download the table': () => download(name, bytes) }),
        });
      });
    }
    fit();
  },
};
