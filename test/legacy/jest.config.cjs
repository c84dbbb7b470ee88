// The same suite as CommonJS, on Nest 11, TypeORM 0.3 and the sqlite3 driver.
process.env.TZ = 'America/Sao_Paulo';
process.env.TEST_STACK = 'legacy';

module.exports = {
  rootDir: '../..',
  roots: ['<rootDir>/test', '<rootDir>/lib', '<rootDir>/sample'],
  testMatch: ['**/*.spec.ts'],
  // These run the sample or the compiler, which know only the current stack.
  testPathIgnorePatterns: ['/node_modules/', '<rootDir>/test/sample/', '<rootDir>/test/types/'],
  modulePathIgnorePatterns: ['<rootDir>/test/consumers'],
  maxWorkers: Math.max(2, require('node:os').availableParallelism() - 1),
  testTimeout: 60_000,
  workerIdleMemoryLimit: '1GB',
  moduleFileExtensions: ['ts', 'cts', 'js', 'cjs', 'json', 'node'],
  transform: { '\\.c?ts$': ['ts-jest', { tsconfig: 'test/legacy/tsconfig.json' }] },
  resolver: '<rootDir>/test/legacy/resolver.cjs',
};
