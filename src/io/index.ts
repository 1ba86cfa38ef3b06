export { writeVtu } from './vtu.js';
