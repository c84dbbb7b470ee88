import { createContext } from 'preact';
import type { Resource } from '../lib/explorer/description.js';

export type * from '../lib/explorer/description.js';

export const Resources = createContext<readonly Resource[]>([]);
