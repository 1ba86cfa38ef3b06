// Installs what a command needs, if it is missing: node tools/setup.js [build] [adapters] [python].
// Plain JavaScript with no imports from packages, because it runs before npm has installed any.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { BROWSER_CACHE, findChromium } from './chromiumPath.js';

/** @type {(command: string, ...args: string[]) => void} */
function run(command, ...args) {
  console.error(`> ${command} ${args.join(' ')}`);
  // Standard output belongs to the command that follows.
  const { status } = spawnSync(command, args, {
    stdio: ['inherit', 2, 2],
    shell: process.platform === 'win32',
  });
  if (status !== 0) process.exit(status ?? 1);
}

/** @type {(path: string) => number} */
function lastChange(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(stats.mtimeMs, ...readdirSync(path).map((name) => lastChange(join(path, name))));
}

const hasApt = existsSync('/usr/bin/apt-get');

/** @type {(packages: string[]) => void} */
function installDebianPackages(packages) {
  const missing = packages.filter(
    (name) =>
      !spawnSync('dpkg-query', ['--status', name], { encoding: 'utf8' }).stdout?.includes('ok installed'),
  );
  if (missing.length === 0) return;
  const [command, ...prefix] = [
    ...(process.getuid?.() === 0 ? [] : ['sudo']),
    'env',
    'DEBIAN_FRONTEND=noninteractive',
    'apt-get',
  ];
  run(command, ...prefix, 'update', '-qq');
  run(command, ...prefix, 'install', '-y', '-qq', '--no-install-recommends', ...missing);
}

const wanted = new Set(process.argv.slice(2));

if (lastChange('node_modules/.package-lock.json') < lastChange('package-lock.json'))
  run('npm', 'ci', '--ignore-scripts', '--include=dev');

if (wanted.has('build')) {
  const sources = ['src', 'shaders', 'tools', 'vite.config.ts', 'package.json'];
  if (lastChange('dist/types/index.d.ts') < Math.max(...sources.map(lastChange)))
    run('npm', 'run', '--silent', 'build');
}

if (wanted.has('adapters')) {
  // On other systems Dawn uses the machine's own GPU.
  if (hasApt) installDebianPackages(['libegl1', 'libgles2', 'libegl-mesa0', 'libgl1-mesa-dri']);
  if (!findChromium() && hasApt) installDebianPackages(['chromium']);
  if (!findChromium()) run('npx', 'browsers', 'install', 'chrome@stable', '--path', BROWSER_CACHE);
}

if (wanted.has('python')) {
  if (hasApt)
    installDebianPackages([
      'python3-scipy',
      'python3-petsc4py',
      'python3-meshio',
      'libopenblas0-pthread',
      'openmpi-bin',
      'tetgen',
    ]);
  else
    console.error(
      'Set PYTHON to an interpreter that has SciPy, petsc4py and meshio, and put tetgen and mpiexec on the PATH.',
    );
}
