import { ConfigurationError } from './errors.js';
import loadOptionalPeer from './optional-peer.cjs';

/** Loads an optional peer dependency, which `feature` needs. */
export function requirePeer(name: string, feature: string): unknown {
  const peer = loadOptionalPeer(name);
  if (!peer) throw new ConfigurationError(`${feature} needs the package ${name}. Run "npm install ${name}".`);
  return peer;
}
