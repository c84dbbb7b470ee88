// Runs as a worker, because the parser requires an ES module, which Node can do and Jest on Node 20 cannot.
const { parentPort } = require('node:worker_threads');
const SwaggerParser = require('@apidevtools/swagger-parser');

parentPort.on('message', (json) =>
  SwaggerParser.validate(JSON.parse(json), { resolve: { external: false } }).then(
    () => parentPort.postMessage('valid'),
    (error) => parentPort.postMessage(error.message),
  ),
);
