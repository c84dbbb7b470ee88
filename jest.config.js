import { availableParallelism } from 'node:os';

// Results must not depend on the zone of the process, so the suite runs in one that is far from UTC.
process.env.TZ = 'America/Sao_Paulo';

// Fastify's packages require these, which are ESM. Node can do that, but Jest on Node 20 needs them compiled.
const REQUIRED_ESM = '/(middie/node_modules/path-to-regexp|light-my-request/node_modules/cookie)/.*\\.js$';

export default {
  roots: ['<rootDir>/test', '<rootDir>/lib', '<rootDir>/sample'],
  testMatch: ['**/*.spec.ts'],
  // nestjs-cls is CommonJS and Nest 12 is ESM, which Jest cannot join on Node 20. The legacy stack runs this file.
  testPathIgnorePatterns: ['/node_modules/', 'transactional.spec.ts'],
  modulePathIgnorePatterns: ['<rootDir>/test/legacy', '<rootDir>/test/consumers'],
  // Jest would use one worker on two cores, and the tests spend much of their time waiting.
  maxWorkers: Math.max(2, availableParallelism() - 1),
  testTimeout: 60_000,
  workerIdleMemoryLimit: '1GB',
  extensionsToTreatAsEsm: ['.ts'],
  moduleFileExtensions: ['ts', 'cts', 'js', 'cjs', 'mjs', 'json', 'node'],
  transform: {
    '\\.ts$': ['ts-jest', { useESM: true, tsconfig: 'test/tsconfig.json' }],
    [`\\.cts$|${REQUIRED_ESM}`]: ['ts-jest', { tsconfig: 'test/legacy/tsconfig.json' }],
  },
  transformIgnorePatterns: [`^(?!.*${REQUIRED_ESM}).*/node_modules/`],
  resolver: '<rootDir>/test/support/resolver.cjs',
};
