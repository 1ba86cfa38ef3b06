import { readFileSync } from 'node:fs';
import { mainJobs } from './job.js';

// With no engine and no dispose: the shared workers must let the process end.
console.log(JSON.stringify(await mainJobs(readFileSync('public/part.stl'), 5000)));
