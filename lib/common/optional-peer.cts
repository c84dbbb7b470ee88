// CommonJS in both builds, because only `require` loads a package on demand without making its callers async.
function loadOptionalPeer(name: string): unknown {
  try {
    return require(name);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}

export = loadOptionalPeer;
