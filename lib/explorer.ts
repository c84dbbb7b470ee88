export { ExplorerModule, type ExplorerOptions } from './explorer/explorer.module.js';
