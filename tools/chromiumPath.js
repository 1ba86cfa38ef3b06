import { existsSync, readdirSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';

/** Where tools/setup.js puts a browser that it has to download. */
export const BROWSER_CACHE = join('node_modules', '.cache', 'browsers');

/** @returns {string | undefined} */
export function findChromium() {
  if (process.env.CHROME_PATH) return process.env.CHROME_PATH;
  const folders = (process.env.PATH ?? '').split(delimiter);
  const downloaded = existsSync(BROWSER_CACHE)
    ? readdirSync(BROWSER_CACHE, { recursive: true, withFileTypes: true })
    : [];
  return [
    ...['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
      folders.map((folder) => join(folder, name)),
    ),
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
    ...downloaded
      .filter(
        (entry) =>
          entry.isFile() && /^(chrome(\.exe)?|Google Chrome for Testing)$/.test(basename(entry.name)),
      )
      .map((entry) => join(entry.parentPath, entry.name)),
  ].find((path) => existsSync(path));
}
