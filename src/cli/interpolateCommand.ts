import { formatCount } from '../core/format.js';
import { gridSize, linearSpace, productGrid } from '../core/grids.js';
import { checkLimit } from '../core/limits.js';
import { interpolate } from '../field/scattered/interpolate.js';
import { isUnit } from '../field/scattered/sites.js';
import { boundsOf } from '../geometry/domain.js';
import { fromLongitudeLatitude, sphere } from '../geometry/sphere.js';
import { readTable, type Table } from '../io/table.js';
import { writeTable } from '../io/writeTable.js';
import { checkOutput, readInput, writeOutput } from '../node/files.js';
import type { Kernel } from '../rbf/radial.js';
import { type Arguments, type Command, numberFor, UsageError } from './arguments.js';
import { ENGINE_FLAGS, withEngine } from './engineFlags.js';
import { printReport } from './output.js';

/** The most characters that a number and its comma take. */
const BYTES_A_NUMBER = 25;

function gridSizes(input: Arguments): number[] | undefined {
  const sizes = input.text('grid')?.split(/[x×]/i).map(Number);
  if (sizes && !(sizes.length <= 3 && sizes.every((size) => Number.isInteger(size) && size >= 2))) {
    throw new UsageError('--grid takes one to three counts of at least 2, such as 200x200.');
  }
  if (input.isSet('out') !== input.isSet('grid')) throw new UsageError('--grid and --out go together.');
  return sizes;
}

/** The likeliest columns are the coordinates, as many as the grid has axes, and the next holds the values. */
function chooseColumns(
  table: Table,
  input: Arguments,
  gridDimension: number | undefined,
): { coordinates: (string | number)[]; values: (string | number)[] } {
  const named = (flag: string): string[] | undefined => {
    const text = input.text(flag);
    return text !== undefined && table.names.includes(text) ? [text] : text?.split(',');
  };
  const without = (numbers: number[], taken: (string | number)[] = []): number[] =>
    numbers.filter((number) => !taken.some((name) => table.nameOf(name) === table.nameOf(number)));
  const values = named('value');
  const others = without(table.likelyOrder, values);
  const dimension = gridDimension ?? Math.max(1, Math.min(2, others.length - (values ? 0 : 1)));
  const coordinates = named('coordinates') ?? others.slice(0, dimension);
  const rest = without(others, coordinates);
  if (gridDimension !== undefined && coordinates.length !== gridDimension) {
    throw new UsageError(
      `--grid has ${gridDimension} axes, but the coordinates are: ${coordinates.map(table.nameOf).join(', ')}.`,
    );
  }
  if (!values && rest.length !== 1)
    throw new UsageError(
      `Say with --value which column to fit. The numeric columns are: ${table.numeric.join(', ')}.`,
    );
  return { coordinates, values: values ?? rest };
}

/** A column that is mostly text has no place in `likelyOrder`, and its neighbour must not pass for it. */
function checkNamedAxes(table: Table, input: Arguments): void {
  const axes = table.names.filter((name) => /^[xy]$/i.test(name));
  if (input.isSet('coordinates') || axes.length !== 2) return;
  for (const name of axes) if (!table.numeric.includes(name)) table.samples([name], [name]);
}

export const interpolateCommand: Command = {
  usage: 'interpolate DATA.csv [flags]',
  summary: 'Fits a smooth field to scattered measurements, and writes it on a grid.',
  example: 'interpolate data.csv --value zinc --grid 200x200 --out grid.csv',
  flags: {
    value: { value: 'NAMES', help: 'the columns to fit, by name or number, with commas between' },
    coordinates: {
      value: 'NAMES',
      help: 'the coordinate columns (default: x and y, or the first numeric ones)',
    },
    sphere: { help: 'the coordinates are longitude and latitude, in degrees' },
    grid: { value: 'NxM', help: "points along each axis, over the data's extent or the whole sphere" },
    out: { value: 'FILE.csv', help: 'where to write the grid' },
    smoothing: { value: 'AMOUNT', help: 'a number, or auto for cross-validation (default 0)' },
    scale: { value: 'LENGTHS', help: 'the lengths along the axes that count alike, such as 100,1, or auto' },
    kernel: { value: 'NAME', help: 'polyharmonic (default), gaussian, multiquadric, hybrid, wendland, …' },
    epsilon: { value: 'EPSILON', help: "the kernel's shape parameter" },
    'decimal-mark': { value: 'MARK', help: '. or , where numbers such as 1,234 leave it in doubt' },
    encoding: { value: 'NAME', help: 'of a table in an old code page, such as windows-1251' },
    'header-line': { value: 'ROW', help: 'the row of the names, or 0 for none (default: it is found)' },
    ...ENGINE_FLAGS,
  },
  async run(input) {
    if (input.positionals.length !== 1) throw new UsageError('interpolate takes one table.');
    const [path] = input.positionals;
    const [sizes, out, isSphere] = [gridSizes(input), input.text('out'), input.isSet('sphere')];
    const smoothing = input.text('smoothing') === 'auto' ? 'auto' : input.number('smoothing');
    const lengths = input.text('scale');
    const scale = lengths === 'auto' ? lengths : lengths?.split(',').map((text) => numberFor('scale', text));
    const kernel = {
      type: input.text('kernel') ?? 'polyharmonic',
      epsilon: input.number('epsilon'),
    } as Kernel;
    const reading = {
      decimalMark: input.text('decimal-mark') as '.' | ',' | undefined,
      encoding: input.text('encoding'),
      headerLine: input.number('header-line'),
    };
    const count = sizes ? gridSize(sizes.map((length) => ({ length }))) : 0;
    checkLimit('grid points', count, 'gridPoints');
    if (out !== undefined) await checkOutput(out, path);
    const table = readTable(await readInput(path), reading);
    checkNamedAxes(table, input);
    const chosen = chooseColumns(table, input, sizes?.length);
    const [coordinates, values] = [chosen.coordinates.map(table.nameOf), chosen.values.map(table.nameOf)];
    const dimension = coordinates.length;
    if (isSphere && dimension !== 2)
      throw new UsageError('--sphere takes two coordinates: longitude, then latitude.');
    checkLimit(
      "bytes that the grid's file may take",
      count * (dimension + values.length) * BYTES_A_NUMBER,
      'fileBytes',
    );
    const { data, leftOut } = table.samples(chosen.coordinates, chosen.values);

    const fields = await withEngine(input, async (options) => {
      const fitted = await interpolate(
        isSphere ? { ...data, dimension: 3, points: fromLongitudeLatitude(data.points) } : data,
        { domain: isSphere ? sphere() : undefined, smoothing, scale, kernel, ...options },
      );
      if (!sizes || out === undefined) return fitted;
      const { lower, upper } = isSphere
        ? { lower: [-180, -90], upper: [180, 90] }
        : boundsOf(data.points, dimension);
      const grid = productGrid(sizes.map((size, axis) => linearSpace(lower[axis], upper[axis], size)));
      const columns: Float64Array[] = sizes.map((_, axis) =>
        new Float64Array(count).map((_, k) => grid[k * dimension + axis]),
      );
      for (const field of fitted)
        columns.push(await field.evaluate(isSphere ? fromLongitudeLatitude(grid) : grid, options));
      await writeOutput(out, writeTable([...coordinates, ...values], columns));
      return fitted;
    });

    const reports = fields.map(({ report }, index) => ({ value: values[index], ...report }));
    printReport(
      input,
      { table: path, rows: table.rows, incompleteRows: leftOut, coordinates, fields: reports, out },
      {
        Table: `${formatCount(table.rows)} rows, of which ${formatCount(leftOut)} left out for missing numbers`,
        Sites: `${formatCount(reports[0].sites)} in ${coordinates.join(', ')}; ${formatCount(reports[0].merged)} repeats merged`,
        Fit: reports.map(
          (report) =>
            `${report.value}: leave-one-out error ${report.leaveOneOutError.toPrecision(3)}, smoothing ${Number(report.smoothing.toPrecision(3))}${isUnit(report.scale) ? '' : `, scale ${report.scale}`}`,
        ),
        Output: out ?? 'none; --grid 200x200 --out grid.csv saves a grid',
      },
      reports.flatMap(({ value, warnings }) => warnings.map((warning) => `${value}: ${warning}`)),
    );
    if (reports.some(({ converged }) => !converged)) process.exitCode = 1;
  },
};
