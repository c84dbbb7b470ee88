const { sep } = require('node:path');
const resolve = require('../support/resolver.cjs');
const { dependencies } = require('./package.json');

/** Takes the packages that this folder lists from here, wherever our own code imports them. */
module.exports = (request, options) => {
  const listed = Object.keys(dependencies).some((name) => request === name || request.startsWith(`${name}/`));
  const ours = !options.basedir.split(sep).includes('node_modules');
  return resolve(request, listed && ours ? { ...options, basedir: __dirname } : options);
};
