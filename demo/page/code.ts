// "Show the code".
import { button, download, find } from './dom.js';

/** As JavaScript. Users' text reaches the code through this alone. */
export function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const entries = Object.entries(value).filter(([, part]) => part !== undefined);
  return `{ ${entries.map(([key, part]) => `${key}: ${literal(part)}`).join(', ')} }`;
}

export function showCode(code: string): void {
  const [dialog, area] = [find<HTMLDialogElement>('dialog'), find<HTMLTextAreaElement>('#code')];
  area.value = code;
  const copy = button('Copy', async () => {
    area.select();
    // Where the clipboard is closed, the text stays selected.
    const isCopied = await navigator.clipboard?.writeText(code).then(
      () => true,
      () => false,
    );
    copy.textContent = isCopied ? 'Copied' : 'Selected: copy it with the keyboard';
  });
  find('#code-actions').replaceChildren(
    copy,
    button('Download', () => download('scene.mjs', code)),
    button('Close', () => dialog.close()),
  );
  dialog.showModal();
  area.setSelectionRange(0, 0);
  area.scrollTop = 0;
}
