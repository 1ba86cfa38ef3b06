import { readMesh } from 'meshfree-gpu';
import { button } from '../page/dom.js';
import type { Upload } from '../page/files.js';
import type { Watch } from '../page/jobs.js';
import { counted, rounded } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';
import { FaceConditions } from './faceConditions.js';
import { PART_EXAMPLES, type PartExample } from './partExamples.js';
import { type HeatJob, showHeatInTime, showSteadyHeat } from './partHeat.js';
import { PartPicture } from './partPicture.js';
import { skinOf } from './partSkin.js';

const EXAMPLES = { sink: 'Heat sink', arch: 'Arch' };

export const partScene: Scene = {
  title: 'Part',
  summary:
    'Heat in a solid, with no mesh inside it. Drag to turn the part, and click a face to give it a condition.',
  palette: 'inferno',
  open(page) {
    const { form, jobs } = page;
    let loaded: Pick<HeatJob, 'upload' | 'isExample' | 'domain' | 'picture'> | undefined;
    page.takeFiles('Drop or choose an STL, OBJ or PLY file', (upload, watch) => load(upload, watch, false));
    const example = form.choice<string>('part', 'Part', EXAMPLES, () => loadExample(false));
    const about = form.note();
    const conditions = new FaceConditions(form.group('Faces'), solveAgain, () =>
      loaded?.picture.highlight(conditions.selected),
    );

    const physics = form.group('Problem');
    const mode = physics.choice(
      'mode',
      'Solve for',
      { steady: 'Steady state', time: 'Course in time' },
      solveAgain,
    );
    const conductivity = physics.number(
      'conductivity',
      'Conductivity',
      0.2,
      { isPositive: true },
      solveAgain,
    );
    const source = physics.number('source', 'Heat source', 0, {}, solveAgain);
    const capacity = physics.number('capacity', 'Heat capacity ρc', 0.0024, { isPositive: true }, solveAgain);
    const initial = physics.number('initial', 'Initial temperature', 20, {}, solveAgain);
    const nodes = physics.number(
      'nodes',
      'Nodes',
      8000,
      { min: 500, max: 500_000, isWhole: true },
      solveAgain,
    );
    physics.note(
      'Any consistent units will do. The usual values are aluminium in mm, W and s. To judge the error, solve again with more nodes, or show the consistency map.',
    );
    physics.root.append(button('Solve', solveAgain));

    const refresh = ({ signal }: Watch): unknown => loaded?.picture.refresh(signal);
    const onLook = (): void => {
      look.cutPlace.showIf(look.cutAxis.value !== 'none');
      jobs.follow(refresh);
    };
    const view = page.looks.group('View');
    const quantity = view.choice(
      'show',
      'Show',
      { temperature: 'Temperature', consistency: 'Consistency map' },
      solveAgain,
    );
    const look = {
      cutAxis: view.choice(
        'cut',
        'Cut',
        { none: 'None', x: 'Across x', y: 'Across y', z: 'Across z' },
        onLook,
      ),
      cutPlace: view.slider('at', 'Place of the cut', 0.5, [0, 1], onLook),
      nodes: view.toggle('dots', 'Show the nodes', false, onLook),
    };

    async function showBare(signal: AbortSignal): Promise<void> {
      page.player.attach();
      page.chart.close();
      page.showFigures({});
      page.showWarnings([]);
      page.offer(undefined);
      await loaded?.picture.colour(signal);
    }

    async function load(upload: Upload | PartExample, watch: Watch, isLinked: boolean): Promise<void> {
      const [domain, isExample] = [readMesh(upload.bytes), 'conditions' in upload];
      const picture = new PartPicture(page.stage, domain, await skinOf(domain, watch), look, (face) =>
        conditions.select(face),
      );
      loaded = { upload, isExample, domain, picture };
      const size = domain.upper.map((high, axis) => rounded(high - domain.lower[axis], 3)).join(' × ');
      about.textContent = [
        `${upload.name}: ${size}, with ${counted(domain.faces.length)} faces`,
        ...domain.warnings,
      ].join('. ');
      // A link cannot hold the file, so it gets the usual example.
      example.offer(
        [...(isExample ? [] : [['', 'Your file'] as [string, string]]), ...Object.entries(EXAMPLES)],
        isExample ? example.value : '',
      );
      conditions.reset(domain.faces, 'conditions' in upload ? upload.conditions : undefined, isLinked);
      await showBare(watch.signal);
      solveAgain();
    }

    function loadExample(isLinked: boolean): void {
      const upload = PART_EXAMPLES[example.value as keyof typeof EXAMPLES];
      jobs.run('Reading the part', (watch) => load(upload, watch, isLinked));
    }

    function solveAgain(): void {
      const isSteady = mode.value === 'steady';
      for (const control of [capacity, initial]) control.showIf(!isSteady);
      quantity.showIf(isSteady);
      if (!loaded) return;
      const [divisor, { temperatures }] = [isSteady ? 1 : capacity.value, conditions];
      const job = {
        ...loaded,
        equation: { diffusion: conductivity.value / divisor, source: source.value / divisor },
        boundary: conditions.boundary(conductivity.value, divisor),
        nodes: nodes.value,
        showsConsistency: isSteady && quantity.value === 'consistency',
      };
      jobs.run('Solving', async (watch) => {
        if (!isSteady) return showHeatInTime(page, job, initial.value, temperatures, watch);
        if (temperatures.length > 0) return showSteadyHeat(page, job, watch);
        await showBare(watch.signal);
        page.showFigures({ 'To begin': 'Click a face, and give it a temperature or convection.' });
      });
    }
    onLook();
    solveAgain();
    loadExample(true);
  },
};
