// The package as a stranger gets it: installed outside the checkout, from a tarball and from git.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';

import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { checkPackage, createPackageFromTarballData } from '@arethetypeswrong/core';
import { publint } from 'publint';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import webpack from 'webpack';
import { encodeStl } from '../../src/io/stl.ts';
import { launchChromium } from '../../tools/browser.ts';
import { runPython } from '../../tools/python.ts';
import { scratchFolder } from '../support/command.ts';
import { ELL } from '../support/meshes.ts';
import { serve } from '../support/staticServer.ts';

const scratch = scratchFolder();
const { devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
// Nothing of the enclosing npm run, or of the test runner, may help the commands below.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(?!config)|npm_config_local_prefix|NODE_ENV|VITEST)/.test(name),
  ),
);
const shell = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe', timeout: 500_000 });

/** The working tree as a repository of its own, so that changes not yet committed are tested too. */
function snapshot(name) {
  const folder = join(scratch, name);
  for (const file of shell('.', 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split(
    '\0',
  )) {
    if (file && existsSync(file)) cpSync(file, join(folder, file));
  }
  shell(folder, 'git', 'init', '--quiet');
  shell(folder, 'git', 'add', '--all');
  shell(
    folder,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '--quiet',
    '--message',
    'Snapshot',
  );
  return folder;
}

let browser;
beforeAll(async () => {
  browser = await launchChromium({ software: true });
});
afterAll(() => browser?.close());

async function visit(folder, file, served = []) {
  const server = await serve(folder);
  const page = await browser.newPage();
  try {
    await page.goto(server.url + file);
    return await page.evaluate('window.outcome');
  } finally {
    served.push(...server.served);
    await page.close();
    server.close();
  }
}

const solvedOn = (backend) => ({
  backends: [backend, backend],
  errors: [expect.closeTo(0, 9), expect.closeTo(0, 9)],
});
const IN_PAGE = {
  results: [solvedOn('webgpu'), solvedOn('cpu')],
  deviceSurvives: true,
  threads: 2,
  isIsolated: false,
};

let tarball;
beforeAll(() => {
  tarball = join(
    scratch,
    shell('.', 'npm', 'pack', '--silent', '--pack-destination', scratch).trim().split('\n').at(-1),
  );
});

test('publint finds nothing in the tarball', async () => {
  const { messages } = await publint({
    pack: { tarball: new Uint8Array(readFileSync(tarball)).buffer },
    level: 'warning',
  });
  expect(messages).toEqual([]);
});

test('its types are right for ES modules, in Node and with bundlers', async () => {
  const { problems } = await checkPackage(
    createPackageFromTarballData(new Uint8Array(readFileSync(tarball))),
  );
  // The package is ES modules with an export map, which these two older resolutions cannot load by design.
  expect(problems.filter(({ resolutionKind }) => !['node10', 'node16-cjs'].includes(resolutionKind))).toEqual(
    [],
  );
});

describe.each([
  ['npm pack', () => tarball],
  ['a git URL', () => `git+${pathToFileURL(snapshot('repository'))}`],
])('installed from %s', (name, specifier) => {
  const app = join(scratch, name.replaceAll(' ', '-'));

  beforeAll(() => {
    cpSync('test/package/app', app, { recursive: true });
    mkdirSync(join(app, 'public'));
    for (const path of ['part.stl', 'public/part.stl']) writeFileSync(join(app, path), encodeStl(ELL));
    writeFileSync(join(app, 'package.json'), '{ "name": "app", "private": true, "type": "module" }');
    shell(app, 'npm', 'install', specifier(), `vite@${devDependencies.vite}`);
  });

  test('runs in Node, and lets the process end', () => {
    expect(JSON.parse(shell(app, process.execPath, 'inNode.js'))).toEqual(solvedOn('cpu'));
  });

  test('has a command whose output meshio reads', () => {
    const report = JSON.parse(
      shell(
        app,
        'npx',
        ...'--no meshfree solve part.stl --source 10 --value 0 --nodes 3000 --out u.vtu --json'.split(' '),
      ),
    );
    const script =
      'import json, meshio, sys; m = meshio.read(sys.argv[1]); print(json.dumps([len(m.points), m.point_data["u"].max()]))';
    expect(runPython(['-c', script, join(app, 'u.vtu')])).toEqual([report.nodes, report.maximum]);
  });

  test('runs in a Vite application that passes its own device', async () => {
    shell(app, 'npx', '--no', 'vite', 'build', '--base', './');
    expect(await visit(join(app, 'dist'), 'index.html')).toEqual(IN_PAGE);
  });

  test('runs in a webpack application, with no configuration and no warning', async () => {
    const stats = await promisify(webpack)({
      mode: 'production',
      context: app,
      entry: './inPage.js',
      output: { path: join(app, 'packed') },
      optimization: { minimize: false },
      performance: false,
    });
    expect([...stats.compilation.errors, ...stats.compilation.warnings].map(String)).toEqual([]);
    writeFileSync(
      join(app, 'packed.html'),
      '<!doctype html><title>Packed</title><script src="packed/main.js"></script>',
    );
    expect(await visit(app, 'packed.html')).toEqual(IN_PAGE);
  });

  test('loads from a plain script tag', async () => {
    const script = `window.outcome = import('./node_modules/meshfree-gpu/dist/index.js')
      .then(async ({ approximate, box }) => (await approximate(Math.exp, box([0], [1]))).at(1))`;
    writeFileSync(join(app, 'tag.html'), `<!doctype html><title>Tag</title><script>${script}</script>`);
    expect(await visit(app, 'tag.html')).toBeCloseTo(Math.E, 11);
  });

  test('costs a page that only approximates at most 60 kB, gzipped', async () => {
    const served = [];
    shell(app, 'npx', '--no', 'vite', 'build', 'small', '--base', './');
    expect(await visit(join(app, 'small', 'dist'), 'index.html', served)).toBeCloseTo(Math.E, 11);
    expect(served.reduce((sum, path) => sum + gzipSync(readFileSync(path)).length, 0)).toBeLessThan(60_000);
  });

  test('runs in a page with no bundler', async () => {
    const importMap =
      '<script type="importmap">{ "imports": { "meshfree-gpu": "./node_modules/meshfree-gpu/dist/index.js" } }</script>';
    writeFileSync(
      join(app, 'plain.html'),
      readFileSync(join(app, 'index.html'), 'utf8').replace('<script', `${importMap}<script`),
    );
    expect(await visit(app, 'plain.html')).toEqual(IN_PAGE);
  });

  test('has declarations that strict TypeScript accepts', () => {
    const flags = '--noEmit --strict --target es2022 --module nodenext typed.ts'.split(' ');
    expect(shell(app, process.execPath, resolve('node_modules/typescript/bin/tsc'), ...flags)).toBe('');
  });
});

test('npm start works in a fresh clone', () => {
  const clone = snapshot('clone');
  expect(shell(clone, 'npm', 'start')).toMatch(/Solution +from 20 to/);
  expect(existsSync(join(clone, 'output', 'pulley.vtu'))).toBe(true);
});
