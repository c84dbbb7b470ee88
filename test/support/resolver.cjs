const { join, sep } = require('node:path');

const root = join(__dirname, '..', '..');
const ENTRIES = {
  'nestjs-filternaut': 'index.ts',
  'nestjs-filternaut/core': 'core.ts',
  'nestjs-filternaut/explorer': 'explorer.ts',
};

/** Finds our own package in `lib/`, and the TypeScript file behind each `.js` import of ours. */
module.exports = (request, options) => {
  if (Object.hasOwn(ENTRIES, request)) return join(root, 'lib', ENTRIES[request]);
  if (/^\..*\.c?js$/.test(request) && !options.basedir.split(sep).includes('node_modules')) {
    try {
      return options.defaultResolver(request.replace(/js$/, 'ts'), options);
    } catch {
      // It really is JavaScript.
    }
  }
  return options.defaultResolver(request, options);
};
