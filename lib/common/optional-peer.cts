// CommonJS in both builds, because only `require` loads a package on demand without making its callers async. Each name
// is written out, and inside the `try`, so that a bundler includes the package if it is installed and goes on if not.
function loadOptionalPeer(name: string): unknown {
  try {
    switch (name) {
      case 'class-transformer':
        return require('class-transformer');
      case 'class-transformer/cjs':
        return require('class-transformer/cjs/storage.js');
      case 'class-transformer/esm5':
        return require('class-transformer/esm5/storage.js');
      case 'class-transformer/esm2015':
        return require('class-transformer/esm2015/storage.js');
      case 'class-validator':
        return require('class-validator');
      case 're2js':
        return require('re2js');
      default:
        return undefined;
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}

export = loadOptionalPeer;
