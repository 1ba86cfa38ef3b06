// Settings live after the # of the address, which a browser sends to no server. Usual values are left out.

const current = (): URLSearchParams => new URLSearchParams(location.hash.slice(1));
const SHARED_BY_SCENES = ['backend', 'precision', 'theme'];

/** Browsers limit how often the address may change, so a dragged slider's values wait here. */
const waiting = new Map<string, string | undefined>();
const DELAY = 120;

export function readSetting(key: string): string | undefined {
  return waiting.has(key) ? waiting.get(key) : (current().get(key) ?? undefined);
}

function flush(): void {
  const settings = current();
  for (const [key, value] of waiting) {
    if (value === undefined) settings.delete(key);
    else settings.set(key, value);
  }
  if (waiting.size > 0) history.replaceState(null, '', `#${settings}`);
  waiting.clear();
}

export function writeSetting(key: string, value: string | undefined): void {
  if (waiting.size === 0) setTimeout(flush, DELAY);
  waiting.set(key, value);
}

export function onNavigation(listener: () => void): void {
  addEventListener('hashchange', () => {
    waiting.clear();
    listener();
  });
}

export function linkTo(scene: string): string {
  const shared = SHARED_BY_SCENES.map((key) => [key, readSetting(key) ?? '']).filter(([, value]) => value);
  return `#${new URLSearchParams([['scene', scene], ...shared])}`;
}
