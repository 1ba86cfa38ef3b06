import { element, find } from './dom.js';
import type { Form } from './form.js';
import { showAlert } from './jobs.js';

export interface Upload {
  name: string;
  bytes: Uint8Array;
}

let receiver: ((file: File) => void) | undefined;

/** A file that is dropped anywhere goes to the scene, and never replaces the page. */
export function watchDrops(): void {
  const mark = (isOver: boolean) => (event: DragEvent) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    find('main').classList.toggle('dropping', isOver);
  };
  addEventListener('dragover', mark(true));
  addEventListener('dragleave', mark(false));
  addEventListener('drop', (event) => {
    mark(false)(event);
    const [file] = Array.from(event.dataTransfer?.files ?? []);
    if (file && !receiver) showAlert('This scene takes no file. Drop a mesh on Part, or a table on Data.');
    if (file) receiver?.(file);
  });
}

/** Returns what ends it. */
export function acceptFiles(form: Form, label: string, onFile: (file: File) => void): () => void {
  const input = element('input', { type: 'file' });
  input.onchange = () => {
    if (input.files?.[0]) onFile(input.files[0]);
    // So that the same file can be chosen again once it is mended.
    input.value = '';
  };
  form.root.append(element('label', { className: 'file' }, label, input));
  receiver = onFile;
  return () => {
    receiver = undefined;
  };
}

export const stemOf = (name: string): string => name.replace(/\.[^.]*$/, '');
