import { PALETTE_LABELS } from './draw/palettes.js';
import { Stage } from './draw/stage.js';
import { element, find, messageOf } from './page/dom.js';
import { watchDrops } from './page/files.js';
import { Form } from './page/form.js';
import { type BackendChoice, engineFor, findHardware } from './page/hardware.js';
import { showAlert } from './page/jobs.js';
import { linkTo, onNavigation, readSetting, writeSetting } from './page/settings.js';
import { type Scene, Workspace } from './page/workspace.js';
import { benchmarkScene } from './scenes/benchmark.js';
import { cavityScene } from './scenes/cavity.js';
import { dataScene } from './scenes/data.js';
import { eyeScene } from './scenes/eye.js';
import { formulaScene } from './scenes/formula.js';
import { layersScene } from './scenes/layers.js';
import { movingScene } from './scenes/moving.js';
import { partScene } from './scenes/part.js';
import { refinementScene } from './scenes/refinement.js';
import { sphereScene } from './scenes/sphere.js';
import { stencilScene } from './scenes/stencil.js';
import { wavesScene } from './scenes/waves.js';

const SCENES = new Map<string, Scene>([
  ['part', partScene],
  ['formula', formulaScene],
  ['data', dataScene],
  ['sphere', sphereScene],
  ['waves', wavesScene],
  ['moving', movingScene],
  ['layers', layersScene],
  ['cavity', cavityScene],
  ['eye', eyeScene],
  ['refinement', refinementScene],
  ['stencil', stencilScene],
  ['benchmark', benchmarkScene],
]);

const prefersDark = matchMedia('(prefers-color-scheme: dark)');
const links = new Map(Array.from(SCENES, ([name, { title }]) => [name, element('a', {}, title)]));
const hardware = await findHardware(find('#picture'));
const stage = new Stage(hardware.painter);
let page: Workspace | undefined;
let opening = Promise.resolve();
let requests = 0;

function applySharedSettings(): void {
  const isDark = (readSetting('theme') ?? (prefersDark.matches ? 'dark' : '')) === 'dark';
  document.documentElement.dataset.theme = isDark ? 'dark' : 'light';
  find('#theme').ariaPressed = `${isDark}`;
  for (const [name, link] of links) link.href = linkTo(name);
  stage.redraw();
  page?.chart.redraw();
}

async function open(scene: Scene): Promise<void> {
  find('aside h2').textContent = scene.title;
  find('#summary').textContent = scene.summary;
  document.title = `${scene.title} · meshfree-gpu`;
  find('#common').replaceChildren();
  const form = new Form(find('#common'));
  const backends = {
    auto: 'Automatic',
    ...(hardware.device && { webgpu: 'WebGPU' }),
    cpu: 'CPU',
    webgl: 'WebGL2, for explicit steps',
  };
  const backend = form.choice('backend', 'Compute on', backends as Record<BackendChoice, string>, navigate);
  const precision = form.choice(
    'precision',
    'GPU precision',
    { double: 'Double', single: 'Single' },
    navigate,
  );
  precision.showIf(hardware.device !== undefined);
  const palette = form.choice(
    'colours',
    'Colours',
    PALETTE_LABELS,
    () => stage.setPalette(palette.value),
    scene.palette,
  );
  stage.setPalette(palette.value);
  page = new Workspace(
    hardware,
    stage,
    await engineFor(hardware, backend.value, precision.value),
    backend.value,
  );
  find('main').ariaBusy = 'false';
  scene.open(page);
}

function navigate(): void {
  const [request, wanted] = [++requests, readSetting('scene') ?? ''];
  const name = SCENES.has(wanted) ? wanted : 'part';
  for (const [own, link] of links) link.ariaCurrent = own === name ? 'page' : null;
  find('main').ariaBusy = 'true';
  applySharedSettings();
  opening = opening
    .then(async () => {
      const closing = page?.close();
      page = undefined;
      await closing;
      if (request === requests) await open(SCENES.get(name) as Scene);
    })
    .catch((error: unknown) => showAlert(messageOf(error)));
}

find('nav').append(...links.values());
find('#theme').onclick = () => {
  writeSetting('theme', document.documentElement.dataset.theme === 'dark' ? 'light' : 'dark');
  applySharedSettings();
};
prefersDark.addEventListener('change', applySharedSettings);
watchDrops();
onNavigation(navigate);
navigate();
